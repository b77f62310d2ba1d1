"""Text, Markdown, HTML and PDF: one record for the whole file."""

import re
from html.parser import HTMLParser
from pathlib import PurePath
from typing import IO, Any

import pypdf

from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.owners import is_owner_key
from dashboard.language.reading import UnreadableFile

_UNSEEN = {"script", "style", "template", "noscript", "svg", "nav"}
_BLOCKS = {*"p div section article table ul ol blockquote pre h1 h2 h3 h4 h5 h6".split()}  # noqa: SIM905


def _record(name: str, text: str, title: str = "") -> dict[str, Any]:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").split("\n")
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(line.rstrip() for line in lines)).strip()
    if not text:
        raise UnreadableFile(
            "The file has no text. If it is a scan, run text recognition on it first."
        )
    heading = re.match(r"# +(.+)", text)
    return {
        "objectID": name,
        "title": title or (heading[1] if heading else PurePath(name).stem),
        "content": text,
    }


def read_text(name: str, text: IO[str]) -> dict[str, Any]:
    content = text.read(MAX_CHARACTERS + 1)
    if "\x00" in content:
        raise UnreadableFile("The file is not text.")
    front_matter = re.match(r"---\r?\n(.*?)\n---", content, re.DOTALL)
    fields = [line.partition(":") for line in front_matter[1].splitlines()] if front_matter else []
    owners = {
        key: value.strip(" \t\"'") for key, colon, value in fields if colon and is_owner_key(key)
    }
    return _record(name, content) | owners


class _VisibleText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self.title = ""
        self.inside: list[str] = []

    def handle_starttag(self, tag: str, attrs: Any) -> None:
        if tag in _UNSEEN or tag == "title":
            self.inside.append(tag)
        elif not self.inside:
            heading = "#" * int(tag[1]) + " " if re.fullmatch(r"h[1-6]", tag) else ""
            marks = {"br": "\n", "tr": "\n", "li": "\n- ", "td": " ", "th": " "}
            self.pieces.append(f"\n\n{heading}" if tag in _BLOCKS else marks.get(tag, ""))

    def handle_endtag(self, tag: str) -> None:
        if tag in self.inside:
            del self.inside[self.inside.index(tag) :]
        elif tag in _BLOCKS:
            self.pieces.append("\n\n")

    def handle_data(self, data: str) -> None:
        if not self.inside:
            self.pieces.append(re.sub(r"\s+", " ", data))
        elif self.inside == ["title"]:
            self.title += data


def read_html(name: str, text: IO[str]) -> dict[str, Any]:
    page = _VisibleText()
    page.feed(text.read().rstrip("\x1a"))
    page.close()
    return _record(
        name, re.sub(r"(?m)^ +| +(?= )", "", "".join(page.pieces)), " ".join(page.title.split())
    )


def read_pdf(name: str, file: IO[bytes]) -> dict[str, Any]:
    pages, size = [], 0
    try:
        reader = pypdf.PdfReader(file)
        for page in reader.pages:
            pages.append(page.extract_text())
            if (size := size + len(pages[-1])) > MAX_CHARACTERS:
                break  # enough for it to be refused as too long
        title = str(reader.metadata and reader.metadata.title or "")  # noqa: RUF021
    except (pypdf.errors.PyPdfError, ValueError, LookupError, TypeError, RecursionError):
        raise UnreadableFile("The file is not a readable PDF, or it needs a password.") from None
    return _record(name, "\n\n".join(pages), title)
