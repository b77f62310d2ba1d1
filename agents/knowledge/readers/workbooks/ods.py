"""OpenDocument, which stores each cell as it is shown."""

from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from agents.knowledge import values
from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.readers.workbooks import formats
from agents.knowledge.readers.workbooks.sheets import Sheet, check_cells

_LAST_COLUMN = 2**14


def _name(qualified: str) -> str:
    return qualified.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, Any]:
    return {_name(key): value for key, value in element.items()}


def _count(given: dict[str, Any], name: str) -> int:
    return max(1, int(given.get(f"number-{name}", 1)))


def read(archive: ZipFile) -> list[Sheet]:
    sheets: list[Sheet] = []
    styles: dict[str, dict[str, Any]] = {}
    sheet, row, column, cells = Sheet(""), 0, 0, 0
    with archive.open("content.xml") as content:
        # Expat fetches no entities, and limits how far they expand.
        for _, element in iterparse(content):  # noqa: S314
            tag = _name(element.tag)
            if tag not in {"style", "table-column", "table-row", "table"}:
                continue
            given = _attributes(element)
            is_hidden = given.get("visibility", "visible") != "visible"
            if tag == "style":
                styles[given["name"]] = {k: v for e in element for k, v in _attributes(e).items()}
            elif tag == "table-column":
                end = min(column + _count(given, "columns-repeated"), _LAST_COLUMN)
                sheet.hidden_columns.update(range(column, end) if is_hidden else ())
                column = end
            elif tag == "table-row":
                repeats, shown = _count(given, "rows-repeated"), _row(sheet, row, element, styles)
                check_cells(cells := cells + len(shown) * repeats)
                for each in range(row, row + repeats) if shown else ():
                    sheet.rows[each] = list(shown)
                    sheet.hidden_rows.update([each] if is_hidden else [])
                row += repeats
                element.clear()
            else:
                sheet.name = given.get("name", "")
                sheet.hidden = styles.get(given.get("style-name", ""), {}).get("display") == "false"
                sheets.append(sheet)
                sheet, row, column = Sheet(""), 0, 0
    return sheets


def _row(sheet: Sheet, row: int, element: Element, styles: dict[str, dict[str, Any]]) -> list[str]:
    shown: list[str] = []
    column = 0
    for cell in element:
        given, spot = _attributes(cell), (row, column)
        text = "" if _name(cell.tag) == "covered-table-cell" else _shown(cell, given)
        if given.get("value-type") == "error" or (
            "formula" in given and not len(cell) and not text
        ):
            sheet.missing.append(spot)
            text = ""
        down, across = _count(given, "rows-spanned"), _count(given, "columns-spanned")
        if down * across > 1:
            sheet.merged.append((spot, (row + down - 1, column + across - 1)))
        if (link := cell.find("{*}p//{*}a")) is not None:
            sheet.links[spot] = _attributes(link).get("href", "")
        end = min(column + _count(given, "columns-repeated"), _LAST_COLUMN)
        if text:
            style = styles.get(given.get("style-name", ""), {})
            if not shown and style.get("font-weight") == "bold":
                sheet.bold.add(row)
            shown += [""] * (column - len(shown)) + [text] * (end - column)
        column = end
    return shown


def _shown(cell: Element, given: dict[str, Any]) -> str:
    if "date-value" in given:
        return str(given["date-value"]).removesuffix("T00:00:00").replace("T", " ")
    if "boolean-value" in given:
        return str(given["boolean-value"]).upper()
    text = "\n".join(map(_text, cell.iterfind("{*}p"))).strip()[: MAX_CHARACTERS + 1]
    if "value" not in given:
        return text
    # The value says whether 1.299 is in the thousands.
    value, plain = float(given["value"]), values.unmistakable(text)
    return plain if values.number_in(plain) == value else text or formats.shown(value)


def _text(element: Element) -> str:
    own = {"s": " ", "tab": "\t", "line-break": "\n"}.get(_name(element.tag), element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
