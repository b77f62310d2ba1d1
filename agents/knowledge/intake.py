"""All that is parsed of a file on its way into an index. It runs under `capped`."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from django.conf import settings

from agents.knowledge import base_address, owners, readers
from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.readers import archives, columns
from agents.knowledge.readers.rows import SLUG, Entry, Note, Roles, Row, Table, WholeFile
from dashboard.language.reading import UnreadableFile
from dashboard.validation import MAX_DEPTH, clean_json

# By table, the columns that the user chose in place of the guesses.
Choices = dict[str, dict[str, str]]
# A long heading, or a product's text, is repeated in any number of rows.
_MAX_GROWTH = 20
# Most of a cell of HTML may be markup, which its document leaves out.
_MAX_CELL_CHARACTERS = 4 * MAX_CHARACTERS


@dataclass(frozen=True)
class Arranged:
    """A table's row, as it was read and as a document holds it."""

    label: str
    table: Table
    roles: Roles
    cells: dict[str, Any]
    record: dict[str, Any]


@dataclass(frozen=True)
class Unusable:
    """A record that is left out."""

    reason: str
    names_owner: bool = False


def rows(
    file: IO[bytes], name: str, encoding: str, chosen: Choices, base: str = ""
) -> Iterator[Row]:
    """Each is a `Note`, an `Unusable`, an `Arranged` or a record, and is fit for the database."""
    room = limit = max(settings.MAX_UPLOAD_BYTES, _MAX_GROWTH * file.seek(0, 2))
    outer = _outer_folder(name, file) if base else ""
    file.seek(0)
    for place, record in readers.read(name, file, encoding):
        if isinstance(record, Note):
            yield place, record
            continue
        if isinstance(record, ValueError):
            yield place, Unusable(str(record))
            continue
        try:
            cells = clean_json(record)
            room -= (size := _characters(cells))
            if size > _MAX_CELL_CHARACTERS:
                raise ValueError(f"it is over {MAX_CHARACTERS:,} characters")
            is_row = isinstance(record, Entry) and any(v not in ("", None) for v in cells.values())
            outcome = _arranged(name, record, cells, chosen) if is_row else cells
            if isinstance(outcome, Arranged):
                _link(outcome.record, base and base_address.of_row(base, outcome.record))
            elif isinstance(record, WholeFile):
                path, slug = cells["objectID"].removeprefix(outer), cells.pop(SLUG, "")
                _link(cells, base and base_address.of_file(base, path, slug))
        except (ValueError, RecursionError) as error:
            too_deep = f"it is nested more than {MAX_DEPTH} levels deep"
            outcome = Unusable(str(error) or too_deep, owners.is_named_in(record))
        if room < 0:
            raise UnreadableFile(
                f"The file makes over {limit:,} characters of documents, which is the limit for "
                "its size. Shorten what its rows repeat, or split it into parts."
            )
        yield place, outcome


def _outer_folder(name: str, file: IO[bytes]) -> str:
    if readers.ending_of(name) == ".zip":
        with suppress(UnreadableFile):  # Its reader says what is wrong with it.
            return archives.outer_folder(file)
    return ""


def _link(record: dict[str, Any], link: str) -> None:
    if link and not base_address.has_link(record):
        record["url"] = link


def _characters(record: Any) -> int:
    return len(json.dumps(record, ensure_ascii=False))


def _arranged(name: str, entry: Entry, cells: dict[str, Any], chosen: Choices) -> Arranged:
    member = "" if entry.file == name else entry.file
    label = ", ".join(filter(None, [member, entry.table.name]))
    choice = chosen.get(label)
    roles = columns.with_choice(entry.table, choice) if choice else entry.table.guess
    return Arranged(label, entry.table, roles, cells, columns.arranged(cells, roles))
