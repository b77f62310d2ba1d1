"""Reads an uploaded file into records, by its name's ending."""

from collections.abc import Iterator
from functools import partial
from typing import IO

from agents.knowledge.readers import archives, kinds, prose, tables
from agents.knowledge.readers.rows import Note, Row
from dashboard.language import reading

BINARY = (*tables.WORKBOOKS, *prose.BINARY, ".zip")
_IN_ARCHIVES = (*tables.ENDINGS, *prose.ENDINGS)
ENDINGS = (*_IN_ARCHIVES, ".zip")


def ending_of(name: str) -> str:
    return kinds.ending_of(name)


def why_not_read(name: str) -> str:
    """The rest of a sentence about a file of another kind, or "" for a kind that is read."""
    if (ending := ending_of(name)) in ENDINGS:
        return ""
    return kinds.OLD.get(ending, f"must end in one of {', '.join(ENDINGS)}.")


def read(name: str, file: IO[bytes], encoding: str = "") -> Iterator[Row]:
    ending = ending_of(name)
    if ending in tables.ENDINGS:
        yield from tables.read(name, file, encoding)
    elif ending == ".zip":
        kinds.check(name, file, binary=True)
        yield from archives.read(file, _IN_ARCHIVES, partial(_read_member, encoding=encoding))
    else:
        yield from prose.read(name, file, encoding)


def _read_member(name: str, file: IO[bytes], encoding: str) -> Iterator[Row]:
    """An archive's files may each have their own encoding."""
    is_text = ending_of(name) not in {*BINARY, *kinds.OLD}
    if is_text and not encoding:
        try:
            encoding, warning = reading.guess_encoding(file)
        except reading.UnreadableFile:
            kinds.check(name, file, binary=False)
            raise
        if warning:
            yield name, Note(warning.removesuffix("."))
    yield from read(name, file, encoding)
