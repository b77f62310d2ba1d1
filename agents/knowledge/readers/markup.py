"""Writes a tree of HTML as Markdown: headings, lists, tables, code and links, and no styling."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING
from urllib.parse import urljoin, urlsplit

from agents.knowledge.readers import numerals

if TYPE_CHECKING:
    from lxml.html import HtmlElement

HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
BLOCKS = {
    *HEADINGS,
    *("address", "article", "aside", "blockquote", "body", "caption", "center", "dd", "details"),
    *("div", "dl", "dt", "fieldset", "figcaption", "figure", "footer", "form", "header", "hr"),
    *("legend", "li", "main", "nav", "ol", "p", "pre", "section", "summary", "table", "td", "th"),
    *("tr", "ul"),
}
# The attribute in which a reader gives an item's number as its document shows it.
ITEM_MARK = "data-greenroom-mark"
_LIST_TYPES = {"a": "lowerLetter", "A": "upperLetter", "i": "lowerRoman", "I": "upperRoman"}
_MAX_SPAN = 100
# Merged cells and indents repeat text, so a small page could otherwise fill the memory.
_MAX_REPEATED = 1_000_000
_MAX_INDENTS = 12
_INDENTED = ("ul", "ol", "blockquote")


class _Block(str):
    """Finished text, which stands apart from its neighbours and keeps its spaces."""

    __slots__ = ()


def one_line(text: str) -> str:
    return " ".join(text.split())


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[one_line(cell).replace("|", r"\|") for cell in row] for row in rows if any(row)]
    if not cells:
        return ""
    width = max(map(len, cells))
    header = cells[0] + [""] * (width - len(cells[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * width, *cells[1:]))


def address(link: str, base: str = "") -> str:
    """The link, made absolute if there is a base, or "" if it leads to no page or person."""
    try:
        whole = urljoin(base, link.strip())
        known = urlsplit(whole).scheme in {"", "http", "https", "mailto", "tel"}
    except ValueError:
        return ""
    return whole.replace(" ", "%20") if known and link.strip()[:1] not in {"", "#"} else ""


def link(text: str, target: str) -> str:
    label = text.strip()
    if not (label and target) or target.removeprefix("mailto:").removeprefix("tel:") == label:
        return text
    return text.replace(label, f"[{label}]({target.replace('(', '%28').replace(')', '%29')})", 1)


def markdown(root: "HtmlElement", base: str = "") -> str:
    try:
        return _joined(_Writer(base).element(root))
    except RecursionError:  # tags that are never closed nest without end
        return "\n".join(filter(None, map(one_line, root.itertext())))


def _joined(pieces: list[str], between: str = "\n\n") -> str:
    blocks: list[str] = []
    for finished, group in groupby(pieces, lambda piece: isinstance(piece, _Block)):
        run = list(group)
        blocks += run if finished else ["\n".join(map(one_line, "".join(run).split("\n"))).strip()]
    return between.join(filter(None, blocks))


def _spaced(text: str | None) -> str:
    return re.sub(r"\s+", " ", text or "")


def number(element: "HtmlElement", name: str) -> int:
    given = element.get(name, "").strip()
    return int(given) if given.isdecimal() and len(given) < 9 else 1


def _mark(parent: "HtmlElement", item: "HtmlElement", count: int) -> str:
    if (stated := item.get(ITEM_MARK)) is not None:
        return one_line(stated)[:200] + " " if stated else ""
    if parent.tag != "ol":
        return "- "
    style = _LIST_TYPES.get(item.get("type") or parent.get("type"), "decimal")
    return f"{numerals.spelled(count, style)}. "


def _code(element: "HtmlElement") -> Iterator[str]:
    """Highlighters end a line with a newline, a `br`, a `div`, or two of these."""
    yield element.text or ""
    for child in element:
        inner = "".join(_code(child))
        ended = inner.endswith("\n") or (child.tail or "").startswith("\n")
        yield inner + "\n" * (child.tag == "br" or (child.tag == "div" and not ended))
        yield child.tail or ""


class _Writer:
    def __init__(self, base: str) -> None:
        self.base = base
        self.repeated = 0

    def inside(self, element: "HtmlElement") -> list[str]:
        pieces = [_spaced(element.text)]
        for child in element:
            pieces += self.element(child)
            # Styles set such neighbours apart, with no space in the source.
            apart = {"a", "button", "label"} & {child.tag} and child.getnext() is not None
            pieces.append(_spaced(child.tail) or (" " if apart else ""))
        return pieces

    def element(self, element: "HtmlElement") -> list[str]:
        if element.tag in BLOCKS:
            return [_Block(self.block(element))]
        if element.tag == "br":
            return ["\n"]
        if element.tag == "img":
            return [f" {one_line(element.get('alt'))} "] if element.get("alt") else []
        pieces = self.inside(element)
        if any(isinstance(piece, _Block) for piece in pieces):
            return pieces
        text = "".join(pieces)
        if not (words := text.strip()):
            return [text]
        match element.tag:
            case "a":
                return [link(text, address(element.get("href", ""), self.base))]
            case "code" | "kbd" | "samp" | "tt" if "`" not in text:
                return [text.replace(words, f"`{words}`")]
            case "del" | "s" | "strike":
                return [f" ~~{words}~~ "]
            case "sup" if re.fullmatch(r"[-−+]?\d+|\w", words):
                return [text.replace(words, f"^{words}")]
        return [text]

    def block(self, element: "HtmlElement") -> str:
        if element.tag in _INDENTED:
            around = islice(element.iterancestors(*_INDENTED), _MAX_INDENTS, None)
            if next(around, None) is not None:
                return _joined(self.inside(element), "\n")
        match element.tag:
            case "pre":
                return self.code(element)
            case "ul" | "ol":
                return self.items(element)
            case "table" if rows := self.rows(element):
                captions = [self.block(caption) for caption in element.findall("caption")]
                return "\n\n".join([*captions, table(rows)])
        text = _joined(self.inside(element))
        if text and element.tag in HEADINGS:
            return f"{'#' * int(element.tag[1])} {one_line(text)}"
        return re.sub(r"(?m)^", "> ", text) if text and element.tag == "blockquote" else text

    def code(self, element: "HtmlElement") -> str:
        code = "".join(_code(element)).strip("\n").rstrip()
        around = [*element.findall("code"), element, *element.xpath("ancestor::*[position() < 3]")]
        classes = " ".join(each.get("class", "") for each in around)
        language = re.search(r"\blang(?:uage)?-([\w+#]+)", classes)
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
        return code and f"{fence}{language[1] if language else ''}\n{code}\n{fence}"

    def items(self, element: "HtmlElement") -> str:
        lines, count = [one_line(element.text or "")], number(element, "start")
        step = 1 if element.get("reversed") is None else -1
        if step < 0 and not element.get("start"):
            count = len(element.findall("li"))
        for child in element:
            if child.tag != "li":
                lines.append(re.sub(r"(?m)^(?=.)", "  ", _joined(self.element(child))))
            elif text := _joined(self.inside(child), "\n"):
                count = number(child, "value") if child.get("value") else count
                mark = _mark(element, child, count)
                lines.append(mark + text.replace("\n", "\n" + " " * len(mark)))
                count += step
            lines.append(one_line(child.tail or ""))
        return "\n".join(filter(None, lines))

    def rows(self, element: "HtmlElement") -> list[list[str]]:
        """Nothing for a table that only lays out a page. A merged cell is said in each place."""
        lines = [row.xpath("td|th") for row in element.iter("tr")]
        headed = element.find(".//th") is not None
        if (
            element.get("role") == "presentation"
            or element.xpath(".//table|.//h1" if headed else ".//table|.//h1|.//h2|.//pre")
            or max(map(len, lines), default=0) < 2
            or (len(lines) < 2 and not headed)
            or element.xpath("(.|*[not(self::caption)]|*/tr)/text()[normalize-space()]")
        ):
            return []
        grid: list[dict[int, str]] = [{} for _ in lines]
        for top, cells in enumerate(lines):
            left = 0
            for cell in cells:
                while left in grid[top]:
                    left += 1
                text = re.sub(r"(?m)^#+ ", "", _joined(self.inside(cell)))
                across = range(left, min(left + number(cell, "colspan"), _MAX_SPAN))
                down = grid[top : top + min(number(cell, "rowspan"), _MAX_SPAN)]
                self.repeated += max(0, len(across) * len(down) - 1) * (min(len(text), 200) + 3)
                for row in down if self.repeated < _MAX_REPEATED else ():
                    row.update(dict.fromkeys(across, text if len(text) < 200 else ""))
                grid[top][left] = text
        return [[row.get(n, "") for n in range(max(row, default=-1) + 1)] for row in grid]
