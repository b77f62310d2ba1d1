"""Finds the tickets in JSON: one on each line, in an array, or in the pages of an API."""

import json
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import count, islice
from typing import IO, Any

from agents.knowledge.readers.rows import Row
from conversations.records.imports.helpdesks.tickets import BadRecord, fields
from dashboard.language import reading

_MAX_LINE = 8_000_000
_MAX_VALUES = 1_000_000
_LISTS = (
    *("tickets", "conversations", "results", "items", "data", "payload"),
    *("data.payload", "_embedded.conversations"),
)
# One of these makes a list a ticket's own messages, whatever the list is called.
_OF_A_MESSAGE = {"message_type", "incoming", "body", "body_text"}
_ENVELOPES = ("ticket", "helpdesk_ticket", "conversation")


def records(file: IO[bytes], encoding: str) -> Iterator[Row]:
    if _is_lines(file, encoding):
        for number, line in _lines(file, encoding):
            yield from ((f"Line {number:,}", each) for each in _unwrapped(_parsed(line)))
        return
    values = reading.json_at(file, _prefix(file, encoding), encoding, _MAX_VALUES)
    found = (each for value in values for each in _unwrapped(value))
    yield from ((f"Record {number:,}", each) for number, each in enumerate(found, 1))


def users(file: IO[bytes], encoding: str) -> Iterator[Any]:
    """Those that Zendesk's API loads beside a list of tickets."""
    if _prefix(file, encoding) == "tickets.item" and not _is_lines(file, encoding, least=2):
        with suppress(reading.UnreadableFile):  # Reading the tickets says what is wrong.
            yield from reading.json_at(file, "users.item", encoding)


def _lines(file: IO[bytes], encoding: str) -> Generator[tuple[int, str | None]]:
    """None stands for a line that is too long."""
    file.seek(0)
    text = reading.as_text(file, encoding)
    try:
        for number in count(1):
            if not (line := text.readline(_MAX_LINE)):
                return
            if len(line) == _MAX_LINE:
                yield number, None
                while line and not line.endswith(("\n", "\r")):
                    line = text.readline(_MAX_LINE)
            elif line := line.strip().strip("\x1a\ufeff"):
                yield number, line
    finally:
        if not file.closed:
            text.detach()


def _parsed(line: str | None) -> Any:
    if line is None:
        return BadRecord(f"it has over {_MAX_LINE:,} characters")
    try:
        return json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return BadRecord("it is not valid JSON")


def _is_lines(file: IO[bytes], encoding: str, least: int = 1) -> bool:
    """Then a line that is broken costs only itself, even if it is the first."""
    with closing(_lines(file, encoding)) as lines:
        head = [line or "" for _, line in islice(lines, 3)]
    is_whole = [isinstance(_parsed(line), dict) for line in head[:2]]
    goes_on = all(line.startswith("{") for line in head[2:])
    return len(head) >= least and any(is_whole) and (is_whole[0] or goes_on)


def _prefix(file: IO[bytes], encoding: str) -> str:
    """Where the first value has its tickets, as ijson spells it."""
    items = {f"{path}.item" for path in _LISTS}
    for prefix, event, key in reading.json_events(file, encoding):
        if not prefix and event == "start_array":
            return "item"
        if not prefix and event == "end_map":
            break
        if prefix in items and event == "map_key" and key in _OF_A_MESSAGE:
            break
        if prefix in items and event == "end_map":
            return prefix
    return ""


def _unwrapped(value: Any) -> Iterator[Any]:
    is_ticket = fields(value).keys() & {"id", *_ENVELOPES}
    for path in () if is_ticket else _LISTS:
        *outer, name = path.split(".")
        listed = fields(value, *outer).get(name)
        if isinstance(listed, list) and not (listed and fields(listed[0]).keys() & _OF_A_MESSAGE):
            yield from map(_opened, listed)
            return
    yield _opened(value)


def _opened(value: Any) -> Any:
    """A ticket that stands beside its comments gets them."""
    for name in _ENVELOPES:
        if (inner := fields(value, name)) and "id" not in value:
            return inner | {key: each for key, each in value.items() if key != name}
    return value
