"""Reads an uploaded file into records, by its name's ending."""

from collections.abc import Iterator
from functools import partial
from typing import IO

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import archives, kinds, prose, tables
from agents.knowledge.readers.rows import Note, Row
from dashboard.language import reading

_WRAPPERS = ("hits", "records", "documents", "data", "items")
BINARY = (".xlsx", *prose.BINARY, ".zip")
_IN_ARCHIVES = (".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".xlsx", *prose.ENDINGS)
ENDINGS = (*_IN_ARCHIVES, ".zip")


def ending_of(name: str) -> str:
    return kinds.ending_of(name)


def read(name: str, file: IO[bytes], encoding: str = "") -> Iterator[Row]:
    ending = ending_of(name)
    if ending == ".xlsx":
        yield from tables.read_xlsx(file)
    elif ending == ".zip":
        kinds.check(name, file, binary=True)
        yield from archives.read(file, _IN_ARCHIVES, partial(_read_member, encoding=encoding))
    elif ending in {".json", ".jsonl", ".ndjson"}:
        for key in filter(is_owner_key, reading.keys_beside_records(file, _WRAPPERS, encoding)):
            raise reading.UnreadableFile(
                f"The file's {key} is outside its records, where it protects nothing. Put it in each."
            )
        records = reading.json_records(file, _WRAPPERS, encoding)
        yield from ((f"Record {number:,}", record) for number, record in enumerate(records, 1))
    elif ending in {".csv", ".tsv"}:
        text = reading.as_text(file, encoding)
        try:
            yield from tables.read_csv(text)
        except UnicodeError:
            raise reading.not_text() from None
        finally:
            text.detach()
    else:
        yield from prose.read(name, file, encoding)


def _read_member(name: str, file: IO[bytes], encoding: str) -> Iterator[Row]:
    """An archive's files may each have their own encoding."""
    is_text = ending_of(name) not in {*BINARY, *kinds.OLD}
    if is_text and not encoding and (encoding := reading.legacy_encoding(file)):
        yield name, Note(f"it is not Unicode, and was read as {encoding}")
    yield from read(name, file, encoding)
