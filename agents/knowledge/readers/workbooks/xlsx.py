"""XLSX. Calamine gives the values, and the sheet's XML what Calamine leaves out: how they look."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from agents.knowledge.readers.workbooks import formats
from agents.knowledge.readers.workbooks.sheets import Sheet, Spot, check_cells, check_size

_TRUE = {"1", "true"}
_LAST_COLUMN = 2**14
_LINK = re.compile(r'(?i)HYPERLINK\(\s*"([^"]+)"\s*[,;)]')


def read(file: IO[bytes], archive: ZipFile) -> list[Sheet]:
    styles, targets = _styles(archive), _targets(archive, "xl/workbook.xml")
    found, cells, uses = [], 0, Counter[int]()
    for tag, element in _elements(archive, "xl/workbook.xml"):
        if tag == "sheet" and "chartsheets" not in (target := targets[_relation(element)]):
            sheet = Sheet(element.attrib["name"], element.get("state", "visible") != "visible")
            path = target[1:] if target.startswith("/") else f"xl/{target}"
            codes, spanned = (
                ({}, 0) if sheet.hidden else _lay_out(sheet, archive, path, styles, uses)
            )
            check_cells(cells := cells + spanned)
            found.append((sheet, codes))
    check_size(sum(uses[n] * length for n, length in enumerate(_text_lengths(archive))))
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)
    for sheet, codes in found:
        rows = [] if sheet.hidden else book.get_sheet_by_name(sheet.name).to_python(False)
        for r, row in enumerate(rows):
            of_row = codes.get(r, {})
            sheet.rows[r] = [formats.shown(cell, of_row.get(c, "")) for c, cell in enumerate(row)]
    return [sheet for sheet, _ in found]


def _elements(archive: ZipFile, path: str) -> Iterator[tuple[str, Element]]:
    if path in archive.NameToInfo:
        with archive.open(path) as part:
            # Expat fetches no entities, and limits how far they expand.
            for _, element in iterparse(part):  # noqa: S314
                yield element.tag.rpartition("}")[2], element


def _text_lengths(archive: ZipFile) -> Iterator[int]:
    for tag, element in _elements(archive, "xl/sharedStrings.xml"):
        if tag == "si":
            yield sum(map(len, element.itertext()))
            element.clear()


def _relation(element: Element) -> str:
    return next((value for key, value in element.items() if key.endswith("}id")), "")


def _targets(archive: ZipFile, path: str) -> dict[str, str]:
    folder, _, name = path.rpartition("/")
    relations = _elements(archive, f"{folder}/_rels/{name}.rels")
    return {each.get("Id", ""): each.get("Target", "") for _, each in relations}


def _styles(archive: ZipFile) -> dict[str, tuple[str, bool]]:
    """Each style's number format, and whether it is bold."""
    codes = {str(number): code for number, code in formats.BUILT_IN.items()}
    bold: set[str] = set()
    for tag, element in _elements(archive, "xl/styles.xml"):
        if tag == "numFmts":
            codes |= {each.get("numFmtId", ""): each.get("formatCode", "") for each in element}
        elif tag == "fonts":
            marks = (font.find("{*}b") for font in element)
            bold = {
                str(n) for n, b in enumerate(marks) if b is not None and b.get("val", "1") in _TRUE
            }
        elif tag == "cellXfs":
            return {
                str(n): (codes.get(style.get("numFmtId", ""), ""), style.get("fontId") in bold)
                for n, style in enumerate(element)
            }
    return {}


def _spot(reference: str) -> Spot:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.replace("$", "").upper():
        column = column * 26 + ord(letter) - 64
    return int(reference[len(letters) :]) - 1, column - 1


def _lay_out(
    sheet: Sheet,
    archive: ZipFile,
    path: str,
    styles: dict[str, tuple[str, bool]],
    uses: Counter[int],
) -> tuple[dict[int, dict[int, str]], int]:
    """Returns the number formats by row and column, and how many cells the values span.

    Counts each shared text in `uses`.
    """
    targets, codes = _targets(archive, path), dict[int, dict[int, str]]()
    row, height, width = -1, 0, 0
    for tag, element in _elements(archive, path):
        if tag == "row":
            row, column, is_first = int(element.get("r", row + 2)) - 1, -1, True
            if element.get("hidden") in _TRUE:
                sheet.hidden_rows.add(row)
            for cell in element:
                column = _spot(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if not len(cell):
                    continue
                height, width = max(height, row + 1), max(width, column + 1)
                if cell.get("t") == "s":
                    uses[int(cell.findtext("{*}v") or 0)] += 1
                code, bold = styles.get(cell.get("s", "0"), ("", False))
                if code:
                    codes.setdefault(row, {})[column] = code
                if bold and is_first:
                    sheet.bold.add(row)
                is_first = False
                _note_formula(sheet, cell, (row, column))
            element.clear()
        elif tag == "col" and element.get("hidden") in _TRUE:
            last = min(int(element.attrib["max"]), _LAST_COLUMN)
            sheet.hidden_columns.update(range(max(0, int(element.attrib["min"]) - 1), last))
        elif tag == "mergeCell":
            corners = element.attrib["ref"].split(":")
            sheet.merged.append((_spot(corners[0]), _spot(corners[-1])))
        elif tag == "hyperlink" and (target := targets.get(_relation(element))):
            anchor = f"#{element.get('location')}" if element.get("location") else ""
            sheet.links[_spot(element.attrib["ref"].partition(":")[0])] = target + anchor
    return codes, height * width


def _note_formula(sheet: Sheet, cell: Element, spot: Spot) -> None:
    formula = cell[0] if cell[0].tag.endswith("}f") else None
    if formula is not None and (link := _LINK.match(formula.text or "")):
        sheet.links[spot] = link[1]
    elif cell.get("t") == "e" or (
        formula is not None and not cell.findtext("{*}v") and cell.get("t") != "str"
    ):
        sheet.missing.append(spot)
