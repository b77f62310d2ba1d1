"""Text, Markdown, HTML, PDF, Word and slides: one record for the whole file, known by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import IO, Any

from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.readers import html, kinds, markdown
from agents.knowledge.readers.rows import Note, Row, WholeFile
from dashboard.language import reading
from dashboard.language.reading import UnreadableFile

BINARY = (".pdf", ".docx", ".pptx")
ENDINGS = (".md", ".markdown", ".mdx", ".txt", ".html", ".htm", *BINARY)
# What programs put in a file's properties when its author gave it no title.
_NO_TITLE = re.compile(
    r"Microsoft \w+ - .*|.*\.(?:docx?|pptx?|xlsx?|pdf|rtf|txt|od[tp]|indd|qx[dp]|dvi|tex|html?|md|ai|cdr)"
    r"|\(?(?:untitled|unknown|unspecified|unbenannt|sans titre|sin título)(?: document)?[-\d )]*"
    r"|(?:word )?do[ck]ument[eo]? ?\d*|(?:pr[eéä]sentation|slide|folie|layout) ?\d*"
    r"|\w+[ -]powerpoint|(?:\w+ )?powerpoint[ -]\w+|\w+ de powerpoint|about:blank|\w+://.*|[a-z]:\\.*|[\W\d_]*",
    re.I,
)
_MAX_FRONT_MATTER = 50_000
_SCAN = "If it is a scan, run text recognition on it first"

Read = tuple[dict[str, Any], list[str]]


def read(name: str, file: IO[bytes], encoding: str = "") -> Iterator[Row]:
    ending = kinds.ending_of(name)
    kinds.check(name, file, binary=ending in BINARY)
    if ending in BINARY:
        record, notes = {".pdf": _pdf, ".docx": _word, ".pptx": _slides}[ending](name, file)
    else:
        text, notes = reading.as_text(file, encoding), []
        try:
            record = (read_html if "htm" in ending else read_text)(name, text)
        except UnicodeError:
            raise reading.not_text() from None
        finally:
            text.detach()
    yield "The file", WholeFile(record)
    yield from ((name, Note(note)) for note in notes)


def read_text(name: str, text: IO[str]) -> dict[str, Any]:
    content = re.sub(r"\r\n?", "\n", text.read(MAX_CHARACTERS + 1)).lstrip("\ufeff")
    if "\x00" in content:
        raise UnreadableFile("The file is not text.")
    if text.read(1):
        raise UnreadableFile(
            f"The file has over {MAX_CHARACTERS:,} characters. Split it into parts."
        )
    ending = kinds.ending_of(name)
    fields = {"content": content} if ending == ".txt" else markdown.read(content, ending == ".mdx")
    return _record(name, **fields) | markdown.owners_in(content)


def read_html(name: str, text: IO[str]) -> dict[str, Any]:
    """A page of a site's source, such as Jekyll's, may open with front matter too."""
    source = text.read()
    head = re.sub(r"\r\n?", "\n", source[:_MAX_FRONT_MATTER]).lstrip("\ufeff")
    fields, rest = markdown.front_matter(head)
    record = html.article(rest + source[_MAX_FRONT_MATTER:])
    if isinstance(title := fields.get("title"), str) and title.strip():
        record["title"] = " ".join(title.split())
    return _record(name, **record) | markdown.owners_in(head)


def read_pdf(name: str, file: IO[bytes]) -> dict[str, Any]:
    return _pdf(name, file)[0]


def _record(name: str, content: str = "", title: str = "", **others: Any) -> dict[str, Any]:
    lines = content.rstrip("\x1a").split("\n")
    content = re.sub(r"\n{3,}", "\n\n", "\n".join(line.rstrip() for line in lines)).strip()
    if not (content or others.get("description")):
        raise UnreadableFile("The file has no text.")
    title = title or _heading(content) or PurePath(name).stem
    return {"objectID": name, "title": title, "content": content, **others}


def _heading(content: str, levels: int = 1) -> str:
    """The one that the text opens with, perhaps below a logo or a letterhead."""
    top = "\n".join(content[:2000].partition("```")[0].split("\n")[:5])
    found = re.search(rf"(?m)^#{{1,{levels}}} +(.+?)(?: +#+)?$|\A(.+)\n===+$", top)
    return re.sub(r"\[([^]]*)\]\([^)]*\)|\*\*|`", r"\1", found[1] or found[2]) if found else ""


def _title(stated: str, content: str) -> str:
    stated = "" if _NO_TITLE.fullmatch(stated := " ".join(stated[:500].split())) else stated
    return stated or _heading(content) or _heading(content, levels=2)


def _numbered(noun: str, numbers: list[int], one: str, many: str) -> str:
    listed = ", ".join(map(str, numbers[:20])) + f" and {len(numbers) - 20:,} more" * (
        len(numbers) > 20
    )
    return f"{noun} {listed} {one}" if len(numbers) == 1 else f"{noun}s {listed} {many}"


def _pdf(name: str, file: IO[bytes]) -> Read:
    from agents.knowledge.readers import pdf

    stated, pages = pdf.read(file)
    if not any(pages):
        raise UnreadableFile(f"The file has no text. {_SCAN}.")
    content = "\n\n".join(pages).strip()
    first_line = re.match(r"(\w.{2,80}[^\W\d])\n", content)
    title = _title(stated, content) or (first_line[1] if first_line else "")
    empty = [number for number, page in enumerate(pages, 1) if not page]
    notes = [f"{_numbered('Page', empty, 'has', 'have')} no text. {_SCAN}"] if empty else []
    return _record(name, content, title), notes


def _word(name: str, file: IO[bytes]) -> Read:
    from agents.knowledge.readers import word

    with _damage_named("Word document"):
        stated, content = word.read(file)
    return _record(name, content, _title(stated, content)), []


def _slides(name: str, file: IO[bytes]) -> Read:
    from agents.knowledge.readers import slides

    with _damage_named("PowerPoint presentation"):
        stated, texts, has_notes = slides.read(file)
    content, notes = "\n\n".join(filter(None, texts)), []
    if hidden := [number for number, text in enumerate(texts, 1) if text is None]:
        notes.append(
            _numbered("Slide", hidden, "is hidden, and was", "are hidden, and were") + " left out"
        )
    if empty := [number for number, text in enumerate(texts, 1) if text == ""]:
        notes.append(f"{_numbered('Slide', empty, 'has', 'have')} no text")
    if has_notes:
        notes.append("The speaker's notes were read too, so an agent may quote them")
    return _record(name, content, _heading(content) or _title(stated, content)), notes


@contextmanager
def _damage_named(kind: str) -> Iterator[None]:
    try:
        yield
    except (UnreadableFile, MemoryError):
        raise
    except Exception:
        raise UnreadableFile(f"The file is not a readable {kind}: it is damaged.") from None
