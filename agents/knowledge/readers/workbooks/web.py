"""A web page's tables under the name of a workbook, which many shops call an export to Excel."""

import re
from contextlib import suppress
from typing import IO, Any

from agents.knowledge.readers import html, markup
from agents.knowledge.readers.workbooks.sheets import Sheet, check_cells
from dashboard.language import charsets, reading

_MARKUP = re.compile(rb"(?i)<(?:!doctype html|html|head|meta|body|style|div|table)\b")
_UNSEEN = re.compile(r"(?i)display\s*:\s*none")
_MAX_SPAN = 1000


def is_page(head: bytes) -> bool:
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(b"<") and b"<Workbook" not in head and bool(_MARKUP.search(head))


def read(file: IO[bytes], encoding: str) -> list[Sheet]:
    """One sheet, as Excel shows it, with an empty row after each table."""
    sheet, top, cells = Sheet("Sheet1"), 0, 0
    page = html.parsed(_decoded(file, encoding))
    for unread in list(page.iter("script", "style")):
        unread.drop_tree()
    for table in page.xpath("//table[not(.//table)]"):
        covered: dict[int, int] = {}  # by column, the last row that a merged cell takes
        for row in table.iter("tr"):
            _add(sheet, top, row, covered)
            check_cells(cells := cells + len(sheet.rows[top]))
            top += 1
        top += 1
    if not any(map(any, sheet.rows.values())):
        raise reading.UnreadableFile(
            "The file is a web page with no table. Open it, and save it as XLSX or CSV."
        )
    return [sheet]


def _add(sheet: Sheet, top: int, row: Any, covered: dict[int, int]) -> None:
    texts = sheet.rows[top] = []
    if _is_hidden(row):
        sheet.hidden_rows.add(top)
    for cell in row.iterchildren("td", "th"):
        while covered.get(len(texts), -1) >= top:
            texts.append("")
        left, across, down = len(texts), _span(cell, "colspan"), _span(cell, "rowspan")
        check_cells(left + across)
        if down > 1:
            covered.update(dict.fromkeys(range(left, left + across), top + down - 1))
        if across > 1 or down > 1:
            sheet.merged.append(((top, left), (top + down - 1, left + across - 1)))
        if _is_hidden(cell) and top not in sheet.hidden_rows:
            sheet.hidden_columns.add(left)
        if (link := cell.find(".//a[@href]")) is not None:
            sheet.links[top, left] = link.get("href")
        texts += [_text(cell), *[""] * (across - 1)]
    if row.find("th") is not None and row.find("td") is None:
        sheet.bold.add(top)


def _text(cell: Any) -> str:
    for inner in list(cell.iterdescendants()):
        if _is_hidden(inner):
            inner.drop_tree()
        elif inner.tag == "br" or inner.tag in markup.BLOCKS:
            inner.tail = "\u2028" + (inner.tail or "")
    lines = map(markup.one_line, cell.text_content().split("\u2028"))
    return "\n".join(filter(None, lines))


def _is_hidden(element: Any) -> bool:
    return "hidden" in element.attrib or bool(_UNSEEN.search(element.get("style", "")))


def _span(cell: Any, name: str) -> int:
    return max(1, min(markup.number(cell, name), _MAX_SPAN))


def _decoded(file: IO[bytes], encoding: str) -> str:
    data = file.read()
    file.seek(0)
    stated = encoding or reading.marked_encoding(data[:512])
    for each in filter(None, [stated, "utf-8", charsets.declared_in(data)]):
        with suppress(LookupError, ValueError):
            return data.decode(each, charsets.STRICT)
    return data.decode(reading.guess_encoding(file)[0] or "utf-8", "replace")
