"""A PDF's text as it reads on the page."""

import ctypes
import math
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import IO, Any

import pypdfium2
from pypdfium2 import raw

from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.readers import clusters, layout
from agents.knowledge.readers.layout import Line, Run
from agents.knowledge.readers.letters import STROKE, Letter, as_placed, as_read
from dashboard.language.reading import UnreadableFile

# PDFium is not thread-safe, even across documents. All its objects are closed under the lock.
_PDFIUM = threading.Lock()
_RESPELLED = str.maketrans(
    {"\x02": "-", "\ufffe": "-", "\xad": "-", "\uf0b7": "•", "\uf0a7": "•", "\xa0": " "}
    | {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"}
)
_LEADER = re.compile(r"(?: ?\.){5,} ?")
_PAGE_NUMBER = re.compile(r"[-– ]*(?:\w+ )?#(?: ?(?:/|\w{1,3}) ?[\d#]+)?[-– ]*")


@dataclass
class Page:
    lines: list[Line]
    # What does not run the way that most of the page does.
    aslant: str = ""


def read(file: IO[bytes]) -> tuple[str, list[str]]:
    """Its stated title, and each page's Markdown."""
    data = file.read()
    with _PDFIUM:
        try:
            with closing(pypdfium2.PdfDocument(data)) as document:
                document.init_forms()
                title, pages = _stated_title(document), list(_pages(document))
        except pypdfium2.PdfiumError as error:
            if error.err_code in {raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY}:
                raise UnreadableFile(
                    "The PDF needs a password. Save a copy without one, and upload that."
                ) from None
            raise UnreadableFile(
                "The file is not a readable PDF: it is damaged or incomplete."
            ) from None
    _remove_running_heads(pages)
    sizes: Counter[float] = Counter()
    for run in (run for page in pages for line in page.lines for run in line):
        sizes[round(run.size, 1)] += len(run.text)
    body_size = max(sizes, key=sizes.__getitem__, default=0)
    texts = [f"{layout.as_markdown(page.lines, body_size)}\n\n{page.aslant}" for page in pages]
    return title, _with_whole_words([text.strip() for text in texts])


def _stated_title(document: Any) -> str:
    try:
        return str(document.get_metadata_value("Title"))
    except UnicodeError:
        return ""


def _pages(document: Any) -> Iterator[Page]:
    size = 0
    for number in range(len(document)):
        try:
            with closing(document[number]) as page, closing(page.get_textpage()) as text:
                if (size := size + text.count_chars()) > MAX_CHARACTERS:
                    raise UnreadableFile(
                        f"The PDF has over {MAX_CHARACTERS:,} characters. Split it into parts."
                    )
                letters, aslant = _letters(page, text)
                runs = _runs(letters)
                if _runs_downwards(runs):
                    runs, aslant = [], text.get_text_range().replace("\r\n", "")
                yield Page(layout.lines_of([*runs, *_filled_in(document, page)]), aslant)
        except pypdfium2.PdfiumError:
            yield Page([])


def _runs_downwards(runs: list[Run]) -> bool:
    """As Japanese and Chinese may, which leaves each character on a line of its own."""
    return sum(len(run.text) == 1 and run.text > "\u3000" for run in runs) > max(
        10, 0.8 * len(runs)
    )


def _letters(page: Any, text: Any) -> tuple[list[Letter], str]:
    """Those that run the way that most do, turned upright, and the text of the others."""
    count, handle = text.count_chars(), text.raw
    box, matrix, x, y = raw.FS_RECTF(), raw.FS_MATRIX(), ctypes.c_double(), ctypes.c_double()

    def angle_of(index: int) -> int:
        raw.FPDFText_GetMatrix(handle, index, matrix)
        return round(math.degrees(math.atan2(matrix.b, matrix.a)) / 15) * 15 % 360

    angles = Counter(angle_of(index) for index in range(0, count, 1 + count // 200))
    usual = max((0, 90, 180, 270), key=angles.__getitem__)
    cos, sin = round(math.cos(math.radians(usual))), round(math.sin(math.radians(usual)))
    letters, aslant, space, typed = [], [], "", False
    has_right_to_left = layout.RIGHT_TO_LEFT.search(text.get_text_range(errors="ignore"))
    spans, taken = clusters.on(page) if has_right_to_left and not usual else {}, set()
    for index in range(count):
        letter = chr(min(raw.FPDFText_GetUnicode(handle, index), 0x10FFFF)).translate(_RESPELLED)
        if letter < " " and has_right_to_left and _has_ink(text, index):
            letter = STROKE
        if letter.isspace() or letter < " ":
            space, typed = " ", typed or not raw.FPDFText_IsGenerated(handle, index)
            continue
        if angle_of(index) == usual:
            raw.FPDFText_GetLooseCharBox(handle, index, box)
            raw.FPDFText_GetCharOrigin(handle, index, x, y)
            ends = box.left * cos + box.top * sin, box.right * cos + box.bottom * sin
            size = abs(raw.FPDFText_GetFontSize(handle, index)) * math.hypot(matrix.c, matrix.d)
            baseline = x.value * sin - y.value * cos
            placed = Letter(letter, min(ends), max(ends), baseline, max(size, 1), space, typed)
            if not (span := spans and spans.get(clusters.drawing(handle, index))):
                letters.append(placed)
            elif span not in taken:
                taken.add(span)
                letters.append(placed._replace(**span._asdict()))
        else:
            aslant.append(space + letter)
        space, typed = "", False
    if has_right_to_left:
        letters = list(as_placed(letters, min(_space_widths(text), default=0)))
    return letters, _paired("".join(aslant)).strip()


def _has_ink(text: Any, index: int) -> bool:
    left, bottom, right, top = text.get_charbox(index)
    return bool(min(right - left, top - bottom) > 0.1)


def _space_widths(text: Any) -> Iterator[float]:
    """Of the spaces that are drawn, each as a share of its font's size."""
    handle, box, matrix = text.raw, raw.FS_RECTF(), raw.FS_MATRIX()
    for index in range(text.count_chars()):
        if raw.FPDFText_GetUnicode(handle, index) == ord(" "):
            raw.FPDFText_GetLooseCharBox(handle, index, box)
            raw.FPDFText_GetMatrix(handle, index, matrix)
            size = abs(raw.FPDFText_GetFontSize(handle, index) * matrix.a)
            if size >= 1 and box.right > box.left:
                yield (box.right - box.left) / size


def _runs(letters: list[Letter]) -> list[Run]:
    # A typed space may be stretched to justify a line. Where spaces are typed, any other gap is
    # between cells; TeX and some others type none.
    typing = 2 * sum(each.typed for each in letters) > sum(bool(each.space) for each in letters)
    runs: list[tuple[Run, list[Letter]]] = []
    for letter in letters:
        run, held = runs[-1] if runs else (None, [])
        widest = 1.5 if letter.typed else 0.45 if typing and letter.space else 0.9
        if (
            run
            and abs(letter.y - run.y) < 0.6 * max(letter.size, run.size)
            and max(letter.left - run.right, run.left - letter.right) < widest * run.size
        ):
            held.append(letter)
            run.left, run.right = min(run.left, letter.left), max(run.right, letter.right)
            if letter.size > run.size and len(held) < 5:  # it began with a footnote's mark
                run.y, run.size = letter.y, letter.size
        else:
            runs.append(
                (Run("", letter.left, letter.right, letter.y, letter.size, len(runs)), [letter])
            )
    return [replace(run, text=_spelled(held)) for run, held in runs]


def _spelled(letters: list[Letter]) -> str:
    text = letters[0].text
    for last, letter in pairwise(letters):
        raised = last.y - letter.y > 0.25 * letter.size and (last.text + letter.text).isdigit()
        text += ("^" if raised else letter.space) + letter.text
    if layout.RIGHT_TO_LEFT.search(text):
        text = as_read(letters)
    return _LEADER.sub(" … ", _paired(text)).strip()


def _paired(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _filled_in(document: Any, page: Any) -> Iterator[Run]:
    """A form's values, and text typed over the page, which are not part of the page's own text."""
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        note, box = raw.FPDFPage_GetAnnot(page, index), raw.FS_RECTF()
        try:
            hidden = raw.FPDFAnnot_GetFlags(note) & raw.FPDF_ANNOT_FLAG_HIDDEN
            if not hidden and (value := " ".join(_value(document.formenv, note).split())):
                raw.FPDFAnnot_GetRect(note, box)
                baseline = box.top - min(box.top - box.bottom, 24) / 2 - 3
                yield Run(value, box.left, box.right, -baseline, 10, order=-1)
        finally:
            raw.FPDFPage_CloseAnnot(note)


def _value(form: Any, note: Any) -> str:
    kind = raw.FPDFAnnot_GetSubtype(note)
    if kind == raw.FPDF_ANNOT_FREETEXT:
        return _string(raw.FPDFAnnot_GetStringValue, note, b"Contents")
    if kind != raw.FPDF_ANNOT_WIDGET:
        return ""
    if not form:
        return _string(raw.FPDFAnnot_GetStringValue, note, b"V")
    if raw.FPDFAnnot_GetFormFieldType(form, note) in {
        raw.FPDF_FORMFIELD_CHECKBOX,
        raw.FPDF_FORMFIELD_RADIOBUTTON,
    }:
        return "[x]" if raw.FPDFAnnot_IsChecked(form, note) else "[ ]"
    if raw.FPDFAnnot_GetFormFieldFlags(form, note) & raw.FPDF_FORMFLAG_TEXT_PASSWORD:
        return ""
    return _string(raw.FPDFAnnot_GetFormFieldValue, form, note)


def _string(getter: Callable[..., int], *arguments: Any) -> str:
    size = getter(*arguments, None, 0)
    buffer = (ctypes.c_ushort * (size // 2 + 1))()
    getter(*arguments, buffer, size)
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\x00")


def _remove_running_heads(pages: list[Page]) -> None:
    """A line that stands apart at the top or foot of most pages is kept once, a page's number never."""
    for edge, inner in ((0, 1), (-1, -2)):
        found: dict[str, list[Page]] = {}
        for number, page in enumerate(pages, 1):
            lines = page.lines
            if lines and (
                len(lines) == 1
                or abs(lines[edge][0].y - lines[inner][0].y) > 2.5 * lines[edge][0].size
            ):
                text = " ".join(run.text for run in lines[edge])
                # A table's header is needed on every page.
                if edge or len(lines) == 1 or min(len(lines[0]), len(lines[1])) == 1:
                    found.setdefault(re.sub(rf"\b{number}\b", "#", text, count=1), []).append(page)
        for text, holders in found.items():
            numbered = edge and _PAGE_NUMBER.fullmatch(text)
            if len(holders) > max(1, len(pages) / 2) and (edge or "#" not in text):
                for page in holders[0 if numbered else 1 :]:
                    del page.lines[edge]


def _with_whole_words(pages: list[str]) -> list[str]:
    """A word that was split keeps its hyphen if the rest of the text suggests that it has one."""
    whole = re.sub(rf"\b\w+{layout.BREAK}\w+", " ", " ".join(pages).lower())
    words = set(chain(re.findall(r"\w+", whole), re.findall(r"\b(?=(\w+-\w+))", whole)))

    def mended(split: re.Match[str]) -> str:
        start, end = split[1].lower(), split[2].lower()
        hyphenated = start + end not in words and (
            f"{start}-{end}" in words
            or {start, end} <= words
            or len(start) == 1
            or not (
                start.isalpha()
                and (split[2][:1].islower() or (split[1].isupper() and end.isalpha()))
            )
        )
        return split[1] + "-" * hyphenated

    return [re.sub(rf"\b(\w+){layout.BREAK}(?=(\w*))", mended, page) for page in pages]
