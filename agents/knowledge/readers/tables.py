"""Files of rows: one record for each."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import IO

from agents.knowledge.readers import delimited, objects, workbooks
from agents.knowledge.readers.rows import Entry, Row
from dashboard.language import reading

WORKBOOKS = (".xlsx", ".xls", ".ods")
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x09\x08")
_JSON = (".json", ".jsonl", ".ndjson")
ENDINGS = (".csv", ".tsv", *_JSON, *WORKBOOKS)


def read(name: str, file: IO[bytes], encoding: str = "") -> Iterator[Row]:
    for place, record in _rows(PurePath(name).suffix.lower(), file, encoding):
        if isinstance(record, Entry):
            record.file = name
        yield place, record


def _rows(ending: str, file: IO[bytes], encoding: str) -> Iterator[Row]:
    head = file.read(512)
    file.seek(0)
    # Many programs' "export to Excel" is text with tabs.
    if ending == ".xls" and not head.startswith(_PACKED) and b"\t" in head and b"<" not in head:
        ending, encoding = ".tsv", encoding or reading.guess_encoding(file)[0]
    if head.startswith(_PACKED) or ending in WORKBOOKS:
        yield from workbooks.read(file, ending, encoding)
    elif ending in _JSON:
        yield from objects.read(file, encoding)
    else:
        text = reading.as_text(file, encoding)
        try:
            yield from delimited.read(text, ending)
        except UnicodeError:
            raise reading.UnreadableFile(
                "The file is not in that encoding. Choose another under “Text encoding”."
            ) from None
        finally:
            # An import that is interrupted closes the file before this reader ends.
            if not file.closed:
                text.detach()
