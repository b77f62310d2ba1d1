"""Excel 97 to 2003."""

import io
from typing import IO, Any

import xlrd

from agents.knowledge.readers.workbooks import formats
from agents.knowledge.readers.workbooks.sheets import Sheet, check_cells


def read(file: IO[bytes]) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=file.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    check_cells(sum(each.nrows * each.ncols for each in book.sheets()))
    return [_sheet(book, each) for each in book.sheets()]


def _sheet(book: Any, source: Any) -> Sheet:
    sheet = Sheet(
        source.name,
        hidden=bool(source.visibility),
        hidden_rows={n for n, row in source.rowinfo_map.items() if row.hidden},
        hidden_columns={n for n, column in source.colinfo_map.items() if column.hidden},
        merged=[
            ((top, left), (end - 1, right - 1)) for top, end, left, right in source.merged_cells
        ],
        links={spot: link.url_or_path or "" for spot, link in source.hyperlink_map.items()},
    )
    for r in range(source.nrows):
        cells = source.row(r)
        sheet.rows[r] = [_shown(book, cell) for cell in cells]
        sheet.missing += [
            (r, c) for c, cell in enumerate(cells) if cell.ctype == xlrd.XL_CELL_ERROR
        ]
        first = next((cell for cell in cells if cell.value != ""), None)
        if first and book.font_list[book.xf_list[first.xf_index].font_index].weight >= 700:
            sheet.bold.add(r)
    return sheet


def _shown(book: Any, cell: Any) -> str:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR or value == "":
        return ""
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(value, book.datemode)
        value = moment.time() if value < 1 else moment
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return formats.shown(value, (number_format and number_format.format_str) or "")
