"""Rows as 0.1.0 read them, faults included. It made IDs from what it read, so this must not change:
it is how a file that is uploaded again finds the documents that it made then.
"""

import csv
import datetime
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

from django.conf import settings

from agents.knowledge import values
from agents.knowledge.documents import ID_KEYS, MAX_CHARACTERS
from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers.rows import Row
from agents.records import BODY_KEYS, TITLE_KEYS
from dashboard.language import reading
from dashboard.language.reading import UnreadableFile

WRAPPERS = ("hits", "records", "documents", "data", "items")
_HEAD_ROWS = 30
_TEXT_COLUMNS = {*ID_KEYS, *TITLE_KEYS, *BODY_KEYS}

csv.field_size_limit(MAX_CHARACTERS)


def read(ending: str, file: IO[bytes], encoding: str) -> Iterator[Row]:
    if ending == ".xlsx":
        yield from read_xlsx(file)
    elif ending in {".json", ".jsonl", ".ndjson"}:
        records = reading.json_records(file, WRAPPERS, encoding)
        yield from ((f"Record {number:,}", record) for number, record in enumerate(records, 1))
    elif ending in {".csv", ".tsv"}:
        text = reading.as_text(file, encoding)
        try:
            yield from read_csv(text)
        finally:
            text.detach()


def read_csv(text: IO[str]) -> Iterator[Row]:
    head = list(islice(text, _HEAD_ROWS))
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)):
        delimiter, head[0] = declared[1], "\n"
    else:
        delimiter = max(",;\t|", key=lambda candidate: _evenness(head, candidate))
    lines = (line.rstrip("\x1a") for line in chain(head, text) if not line.startswith("```"))
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        yield from _records(_whole_rows(rows), "Row", decimal_comma=delimiter == ";")
    except csv.Error as error:
        raise UnreadableFile(
            f"The file is not valid CSV at line {rows.line_num:,}: {error}."
        ) from None


def _whole_rows(rows: Any) -> Iterator[list[str]]:
    """An opening quote that is never closed would silently swallow every row after it."""
    previous: list[str] = []
    for row in rows:
        if len(row) < len(previous) and row and row[-1].endswith(("\n", "\r")):
            raise csv.Error("a quote is never closed")
        previous = row or previous
        yield row


def _evenness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many rows a delimiter splits into the same number of cells, and that number."""
    try:
        widths = [len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1]
    except csv.Error:
        return 0, 0
    return max(((widths.count(width), width) for width in widths), default=(0, 0))


def read_xlsx(file: IO[bytes]) -> Iterator[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > settings.MAX_UPLOAD_BYTES:
                raise UnreadableFile(
                    f"Unpacked, the file is over {settings.MAX_UPLOAD_BYTES // 2**20} MB."
                )
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        visible = [s.name for s in workbook.sheets_metadata if str(s.visible).endswith(".Visible")]
        sheets = {name: workbook.get_sheet_by_name(name) for name in visible}
        named = [
            name
            for name in visible
            if any(map(_is_header, sheets[name].to_python(nrows=_HEAD_ROWS)))
        ]
        for name, sheet in sheets.items():
            if name in named or not named:
                yield from _records(sheet.iter_rows(), f"Sheet “{name}”, row")
            elif sheet.height:
                yield (
                    f"Sheet “{name}”",
                    ValueError("unlike the others, it has no ID, title or text column"),
                )
    except (zipfile.BadZipFile, CalamineError):
        raise UnreadableFile("The file is not an XLSX workbook, or it needs a password.") from None


def _is_header(row: list[Any]) -> bool:
    return any(str(cell).strip().lower() in _TEXT_COLUMNS for cell in row)


def _filled(row: list[Any]) -> int:
    return sum(1 for cell in row if str(cell).strip())


def _records(rows: Iterable[list[Any]], place: str, decimal_comma: bool = False) -> Iterator[Row]:
    numbered = ((number, row) for number, row in enumerate(rows, 1) if _filled(row))
    head = list(islice(numbered, _HEAD_ROWS))
    if not head:
        return
    # A title above the header fills fewer cells than the rows below it.
    widest = max(_filled(row) for _, row in head)
    full = [n for n, (_, row) in enumerate(head) if _filled(row) > widest / 2]
    start = next((n for n in full[:3] if _is_header(head[n][1])), full[0])
    names = _column_names(head[start][1])
    owner_columns = list(filter(is_owner_key, names))
    for number, row in chain(head[start + 1 :], numbered):
        if _filled(row[len(names) :]):
            yield f"{place} {number:,}", ValueError("it has more cells than the header has names")
        elif str(row[0]).strip().lower() in {"total", "totals", "sum", "grand total"}:
            yield f"{place} {number:,}", ValueError("it is a row of totals")
        elif row != head[start][1]:
            cells = {
                name: _value(name, cell, decimal_comma)
                for name, cell in zip(names, row, strict=False)
            }
            # An empty ID or owner stays, so that the row is reported and not stored without it.
            yield (
                f"{place} {number:,}",
                dict.fromkeys(owner_columns, "")
                | {k: v for k, v in cells.items() if v != "" or k.lower() == _id_of(names)},
            )


def _id_of(names: list[str]) -> str | None:
    lowered = {name.lower() for name in names}
    return next((key for key in ID_KEYS if key in lowered), None)


def _column_names(header: list[Any]) -> list[str]:
    names: list[str] = []
    for position, cell in enumerate(header, 1):
        name = " ".join(str(cell).replace("\ufeff", "").split()) or f"column {position}"
        names.append(f"{name} {position}" if name in names else name)
    return names


def _value(name: str, cell: Any, decimal_comma: bool) -> Any:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return str(cell)
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    is_text = name.lower() in _TEXT_COLUMNS or is_owner_key(name)
    if not (is_text or isinstance(cell, str)):
        return cell
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n").strip()
    if is_text:
        return text
    number = values.as_number(text, decimal_comma)
    return {"true": True, "false": False}.get(text.lower(), text) if number is None else number
