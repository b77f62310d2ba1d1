"""XLSX, XLS and ODS, read as a person reads them: what is hidden is left out, and named."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import IO

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import archives, columns, grid, headings, variants
from agents.knowledge.readers.rows import Note, Row
from agents.knowledge.readers.workbooks.sheets import Sheet, check_cells, check_size, letters
from dashboard.language.reading import UnreadableFile

_UNNAMED = re.compile(
    r"(?i)((work)?sheet|tabelle|feuille?|hoja|foglio|blad|planilha|folha|arkusz|ark|list|лист)\s*\d*"
)
_NOTES = re.compile(
    r"(?i)\W*(notes?|read ?me|instructions?|about|info|cover|legend|change ?log|hinweise|notizen"
    r"|anleitung|notas|remarques|lisez.moi)\W*"
)
_HEAD_ROWS = 30


def read(file: IO[bytes], ending: str, encoding: str = "") -> Iterator[Row]:
    sheets = _sheets(file, ending, encoding)
    shown = [sheet for sheet in sheets if not sheet.hidden and any(map(any, sheet.rows.values()))]
    data = [sheet for sheet in shown if not _is_notes(sheet)] or shown
    for sheet in data:
        # Without a hidden header that names the owners, its rows would be everyone's.
        sheet.hidden_rows -= {
            row for row in sheet.hidden_rows if any(map(is_owner_key, sheet.rows.get(row, [])))
        }
    continued = {sheet.name: _spread(sheet) for sheet in data}
    check_size(sum(len(text) for sheet in data for row in sheet.rows.values() for text in row))
    for sheet in sheets:
        place = f"Sheet “{sheet.name}”"
        if sheet.hidden:
            yield place, Note("it is hidden, and was left out")
        elif sheet.name in continued:
            yield from ((place, Note(text)) for text in _warnings(sheet))
            rows = partial(_rows, sheet, continued[sheet.name], place if len(data) > 1 else "")
            yield from columns.surveyed(rows, cells_are_text=True)
        elif any(map(any, sheet.rows.values())):
            yield place, Note("it was taken for notes, and left out. Rename it to have it read")


def cells(file: IO[bytes], ending: str, encoding: str = "") -> Iterator[list[list[str]]]:
    """The visible rows of each sheet, header or not."""
    sheets = _sheets(file, ending, encoding)
    shown = [sheet for sheet in sheets if not sheet.hidden and any(map(any, sheet.rows.values()))]
    for sheet in [sheet for sheet in shown if not _is_notes(sheet)] or shown:
        yield [
            [text for column, text in enumerate(cells) if column not in sheet.hidden_columns]
            for row, cells in sheet.rows.items()
            if row not in sheet.hidden_rows
        ]


def _sheets(file: IO[bytes], ending: str, encoding: str) -> list[Sheet]:
    from agents.knowledge.readers.workbooks import ods, web, xls, xlsx

    head = file.read(2048)
    file.seek(0)
    try:
        if web.is_page(head):
            return web.read(file, encoding)
        if not head.startswith(b"PK"):
            return xls.read(file)
        with zipfile.ZipFile(file) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            archives.check_ratio(archive)
            is_open = "content.xml" in archive.NameToInfo
            return ods.read(archive) if is_open else xlsx.read(file, archive)
    except (UnreadableFile, MemoryError):
        raise
    # The libraries raise whatever a damaged file happens to cause.
    except Exception:
        kind = ending[1:].upper()
        cause = f"is not an {kind} workbook" if kind in {"XLSX", "XLS", "ODS"} else "is not text"
        raise UnreadableFile(
            f"The file {cause}, or it needs a password. Open it, and save it as XLSX or CSV."
        ) from None


def _head(sheet: Sheet) -> list[list[str]]:
    return [cells for cells in sheet.rows.values() if any(cells)][:_HEAD_ROWS]


def _is_notes(sheet: Sheet) -> bool:
    if not _NOTES.fullmatch(sheet.name):
        return False
    head = _head(sheet)
    is_table = len(head) > 2 and all(sum(map(bool, cells)) > 2 for cells in head[1:])
    return not is_table and not any(sum(map(headings.is_known, cells)) > 1 for cells in head)


def _some(items: list[str]) -> str:
    return ", ".join(items[:10]) + (f" and {len(items) - 10:,} more" if len(items) > 10 else "")


def _hidden_columns(sheet: Sheet) -> dict[int, str]:
    """The first cell of each. One that names owners or IDs still does its work."""
    width = max(map(len, sheet.rows.values()))
    firsts = {
        column: next((text for row in sheet.rows if (text := sheet.at(row, column))), "")
        for column in sorted(sheet.hidden_columns)
        if column < width
    }
    head = _head(sheet)
    for column in list(firsts):
        cells = [row[column] for row in head if column < len(row)]
        if any(map(is_owner_key, cells)) or columns.own_id(cells) or not firsts[column]:
            del firsts[column]
    return firsts


def _warnings(sheet: Sheet) -> Iterator[str]:
    hidden = _hidden_columns(sheet)
    if hidden:
        named = [f"{letters(column)} (“{first[:40]}”)" for column, first in hidden.items()]
        yield f"hidden columns were left out: {_some(named)}"
    if rows := [str(row + 1) for row in sorted(sheet.hidden_rows) if any(sheet.rows.get(row, []))]:
        yield f"hidden rows were left out: {_some(rows)}"
    seen = [(r, c) for r, c in sheet.missing if r not in sheet.hidden_rows and c not in hidden]
    if seen:
        yield (
            f"a value is missing in {_some([f'{letters(c)}{r + 1}' for r, c in seen])}, where a "
            "formula was never calculated or gave an error. Open the workbook, check it and save it"
        )


def _spread(sheet: Sheet) -> dict[int, set[int]]:
    """Copies each merged cell over what it covers. Returns, by row, the columns that continue one."""
    height, width = max(sheet.rows) + 1, max(map(len, sheet.rows.values()))
    continued, covered = defaultdict[int, set[int]](set), 0
    for (top, left), (bottom, right) in sheet.merged:
        rows, end = range(top, min(bottom + 1, height)), min(right + 1, width)
        check_cells(covered := covered + len(rows) * max(1, end - left))
        for row in rows if (text := sheet.at(top, left)) else ():
            # A row that holds nothing else is only the lower part of a tall one.
            if any(cells := sheet.rows.get(row, [])):
                cells += [""] * (end - len(cells))
                cells[left:end] = [text] * (end - left)
                continued[row].update(range(left + 1, end))
    return continued


def _blocks(sheet: Sheet) -> list[list[int]]:
    """The visible columns of each table, where tables stand side by side."""
    hidden = _hidden_columns(sheet)
    used = {c for cells in sheet.rows.values() for c, text in enumerate(cells) if text}
    used |= {column for _, column in [*sheet.missing, *sheet.links]}
    visible = [c for c in range(min(used), max(used) + 1) if c not in hidden]
    blocks = [list(run) for is_used, run in groupby(visible, used.__contains__) if is_used]
    heights = {
        frozenset(r for r in sheet.rows if any(sheet.at(r, c) for c in block)) for block in blocks
    }
    # An empty column may only be a spacer. Then the rows on both sides end together.
    are_apart = len({max(rows, default=0) for rows in heights}) > 1 and min(map(len, blocks)) > 1
    has_owners = any(is_owner_key(cell) for cells in _head(sheet) for cell in cells)
    starts_with_words = all(
        any(
            re.search(r"[^\W\d]", sheet.at(r, block[0])) for r in list(sheet.rows)[-_HEAD_ROWS:][1:]
        )
        for block in blocks
    )
    return blocks if are_apart and starts_with_words and not has_owners else [visible]


def _rows(sheet: Sheet, continued: dict[int, set[int]], name: str) -> Iterator[Row]:
    context = {} if _UNNAMED.fullmatch(sheet.name) else {"sheet": sheet.name}
    place = f"Sheet “{sheet.name}”, row"
    for n, block in enumerate(_blocks(sheet)):
        label = f"Sheet “{sheet.name}”, from column {letters(block[0])}" if n else name
        lines = _lines(sheet, block, continued)
        yield from variants.completed(grid.read(lines, place, label, context))


def _lines(sheet: Sheet, block: list[int], continued: dict[int, set[int]]) -> Iterator[grid.Line]:
    previous = -1
    for row in sheet.rows:
        if row > previous + 1:
            yield grid.Line(row, [])
        previous = row
        if row not in sheet.hidden_rows:
            spans = continued.get(row, ())
            yield grid.Line(
                row + 1,
                [sheet.at(row, column) for column in block],
                merged=frozenset(n for n, column in enumerate(block) if column in spans),
                links={
                    n: sheet.links[row, c] for n, c in enumerate(block) if (row, c) in sheet.links
                },
                bold=row in sheet.bold,
            )
