"""Reads an uploaded file into records, by its name's ending."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import IO

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import prose, tables
from agents.knowledge.readers.tables import Row
from dashboard.language import reading

_WRAPPERS = ("hits", "records", "documents", "data", "items")
BINARY = (".xlsx", ".pdf")
ENDINGS = (
    ".csv",
    ".tsv",
    ".json",
    ".jsonl",
    ".ndjson",
    ".md",
    ".markdown",
    ".txt",
    ".html",
    ".htm",
    *BINARY,
)


def ending_of(name: str) -> str:
    return PurePath(name).suffix.lower()


def read(name: str, file: IO[bytes], encoding: str = "") -> Iterator[Row]:
    ending = ending_of(name)
    if ending == ".xlsx":
        yield from tables.read_xlsx(file)
    elif ending == ".pdf":
        yield "The file", prose.read_pdf(name, file)
    elif ending in {".json", ".jsonl", ".ndjson"}:
        for key in filter(is_owner_key, reading.keys_beside_records(file, _WRAPPERS, encoding)):
            raise reading.UnreadableFile(
                f"The file's {key} is outside its records, where it protects nothing. Put it in each."
            )
        records = reading.json_records(file, _WRAPPERS, encoding)
        yield from ((f"Record {number:,}", record) for number, record in enumerate(records, 1))
    else:
        text = reading.as_text(file, encoding)
        try:
            if ending in {".csv", ".tsv"}:
                yield from tables.read_csv(text)
            else:
                yield (
                    "The file",
                    (prose.read_html if "htm" in ending else prose.read_text)(name, text),
                )
        except UnicodeError:
            raise reading.not_text() from None
        finally:
            text.detach()
