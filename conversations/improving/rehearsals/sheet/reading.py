"""Finds the questions in pasted text, or in a text, CSV or spreadsheet file. Run it under `capped`."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile, zip_longest

from agents.knowledge.readers import delimited, grid, headings, kinds, tables, workbooks
from dashboard.language import reading
from dashboard.language.plain import folded
from dashboard.language.text import clean, shorten
from dashboard.language.writing import is_question

ENDINGS = (".txt", ".csv", ".tsv", *tables.WORKBOOKS)

_Rows = list[list[str]]
_HEAD_ROWS = 10
_ASKS = re.compile(
    r"(?i)(?:(?:customer|user|test|sample|the|faq|first)[ _-]?|kunden)?"
    r"(?:questions?|quer(?:y|ies)|prompts?|utterances?|messages?|inputs?|fragen?|preguntas?"
    r"|domand[ae]|perguntas?|vra(?:ag|gen)|pytani[ae]|otázka|fråga|spør[g]?smål|kysymys|soru"
    r"|вопросы?|питання|質問|问题|問題|질문|سؤال|السؤال|שאלה)(?:[ _-]?(?:text|asked))?(?: \(.*\))?:?"
)
_BULLET = re.compile(r"(?i)(?:[-*–—] +(?:\[[ x]\] )?|[•◦▪·\uf0b7] ?|q(?:uestion)? ?\d*[:.)] +)")
_NUMBER = re.compile(r"[(#]?(\d{1,4})(?:\.\d+\.? (?=[A-Z])|[.):、．）](?!\d) ?| [-–] )")
_LETTER = re.compile(r"[^\W\d_]")


@dataclass
class Found:
    questions: list[str] = field(default_factory=list)
    # What was guessed, as sentences.
    notes: list[str] = field(default_factory=list)


def identity(question: str) -> str:
    """Questions with the same identity are duplicates."""
    return folded(question).rstrip(" ?!.？。؟")


def in_text(text: str, ending: str = ".txt") -> Found:
    """One on each line, unless it is a table, as cells that were copied from a spreadsheet are."""
    found, text = Found(), re.sub(r"\r\n?", "\n", text).lstrip("\ufeff")
    rows: _Rows = []
    if ending != ".txt" or "\t" in text:
        rows = _filled(delimited.cells(io.StringIO(text), ".csv" if ending == ".csv" else ".tsv"))
    if not _is_a_table(rows, text):
        rows = _filled(delimited.cells(io.StringIO(text), ending, split=False))
    _take(rows, found)
    return found


def in_file(name: str, content: bytes) -> Found:
    """Raises UnreadableFile."""
    ending, file = kinds.ending_of(name), io.BytesIO(content)
    # Many programs' "export to Excel" is text with tabs.
    is_packed = content.startswith((b"PK", b"\xd0\xcf", b"\x09\x08"))
    if ending == ".xls" and not is_packed and b"<" not in content[:512]:
        name, ending = f"{name}.tsv", ".tsv"
    if ending in tables.WORKBOOKS:
        found = Found()
        sheets = [_filled(iter(rows)) for rows in workbooks.cells(file, ending)]
        for rows in [rows for rows in sheets if _header_in(rows)] or sheets:
            _take(rows, found)
        return found
    kinds.check(name, file, binary=False)
    try:
        encoding, is_a_guess = reading.guess_encoding(file)
        text = reading.as_text(file, encoding).read()
    except (reading.UnreadableFile, UnicodeError):
        raise reading.not_text() from None
    if "\x00" in text:
        raise reading.UnreadableFile("The file is not text.")
    found = in_text(text, ending)
    if is_a_guess:
        found.notes.append("The file is not all UTF-8, so check its accents.")
    return found


def _filled(rows: Iterator[list[str]]) -> _Rows:
    return [[" ".join(clean(cell).split()) for cell in row] for row in rows if any(row)]


def _is_a_table(rows: _Rows, text: str) -> bool:
    """A list that was typed into a CSV file has commas that separate nothing."""
    if not rows:
        return False
    if header := _header_in(rows):
        return len(rows[header[0]]) > 1
    width, count = Counter(map(len, rows)).most_common(1)[0]
    is_separated = re.search(r"\t|[;|]\S|,[^\s\d]|\D,\d|[,;]$", text, re.MULTILINE)
    return width > 1 and count >= 0.8 * len(rows) and bool(is_separated)


def _header_in(rows: _Rows) -> tuple[int, int] | None:
    """The row and the column of the cell that heads the questions. It is above all of them."""
    head = list(takewhile(lambda row: not any(map(is_question, row)), rows[:_HEAD_ROWS]))
    named = [
        (n, c) for n, row in enumerate(head) for c, cell in enumerate(row) if _ASKS.fullmatch(cell)
    ]
    # A title such as "Questions" fills fewer cells than the header below it.
    if named:
        return max(named, key=lambda at: sum(map(bool, head[at[0]])))
    for number, row in enumerate(head):
        # Alone on its line, a word such as "Name" may be what somebody asked.
        known = [cell for cell in row if headings.is_known(cell)]
        if len(known) > 1 and (titles := headings.named("title", known)):
            return number, row.index(titles[0])
    return None


def _take(rows: _Rows, found: Found) -> None:
    if not rows:
        return
    if header := _header_in(rows):
        number, column = header
        names, left_out = rows[number], rows[:number]
        rows = [row for row in rows[number + 1 :] if row != names]
        if sum(map(bool, names)) > 1:
            found.notes.append(f"They were read from the column “{names[column]}”.")
    else:
        column, count = _likeliest_column(rows), _rows_above_the_questions(rows)
        left_out, rows = rows[:count], rows[count:]
        if any(sum(bool(_LETTER.search(cell)) for cell in row) > 1 for row in rows):
            found.notes.append(f"They were read from column {column + 1}.")
    if left_out:
        title = shorten(" ".join(left_out[0]), 40)
        found.notes.append(f"“{title}” was taken for a heading, and left out.")
    rows = [row for row in rows if not _is_a_total(row)]
    found.questions += _unnumbered([row[column] for row in rows if column < len(row)])


def _is_a_total(row: list[str]) -> bool:
    worded = [cell for cell in row if _LETTER.search(cell)]
    return len(row) > len(worded) == 1 and grid.names_a_total(worded[0])


def _likeliest_column(rows: _Rows) -> int:
    """The one with most question marks, or else the first that is made of phrases."""
    columns = list(zip_longest(*rows[:1000], fillvalue=""))

    def likeness(number: int) -> tuple[int, bool, bool]:
        cells = columns[number]
        phrases = sum(" " in cell and bool(_LETTER.search(cell)) for cell in cells)
        has_words = any(map(_LETTER.search, cells))
        return sum(map(is_question, cells)), 2 * phrases > len(cells), has_words

    return max(range(len(columns)), key=likeness)


def _rows_above_the_questions(rows: _Rows) -> int:
    """A first row is a heading if it names columns, or ends in a colon."""
    cells = [cell for cell in rows[0] if cell]
    names_columns = len(cells) > 1 and any(map(headings.is_known, cells))
    is_heading = names_columns or (len(rows) > 1 and cells[0].endswith(":") and len(cells) == 1)
    is_heading = is_heading or (len(rows) > 1 and cells[0].casefold() in {"text", "subject"})
    return int(is_heading and not any(map(is_question, cells)))


def _unnumbered(cells: list[str]) -> list[str]:
    """One number alone, as in "10. Dezember", numbers no list unless it is 1."""
    numbers = [int(match[1]) for cell in cells if (match := _NUMBER.match(cell))]
    marks = [_NUMBER, _BULLET] if len(numbers) > 1 or numbers == [1] else [_BULLET]
    for mark in marks:
        cells = [cell[match.end() :] if (match := mark.match(cell)) else cell for cell in cells]
    return [cell for cell in cells if _LETTER.search(cell)]
