"""Tells what a helpdesk's export is from its content, and streams its tickets.

It runs in the capped process, so it uses no database.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from types import ModuleType
from typing import IO, Any

from agents.knowledge.readers.rows import Row
from conversations.records.imports.helpdesks import (
    chatwoot,
    freshdesk,
    help_scout,
    intercom,
    json_files,
    sheets,
    xml_files,
    zendesk,
)
from conversations.records.imports.helpdesks.tickets import BadRecord, People, fields, word
from dashboard.language import reading

# Each has a `NAME`, `recognises` and `read`. Those with the surest signs come first.
_HELPDESKS = (chatwoot, intercom, help_scout, freshdesk, zendesk)
_NAMES = "Zendesk, Intercom, Chatwoot, Freshdesk or Help Scout"
_ENDINGS = {".json", ".jsonl", ".ndjson", ".xml", ".csv"}
_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}
_TICKET_TAGS = {"ticket", "helpdesk-ticket"}
_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
# A comment or a broken line may come first. Read as a table, JSON would give away its notes.
_JSON = re.compile(r'\{|\[\s*[]{]|(?:.*\n){1,3}[\s[]*\{\s*"[^"]')


def read(file: IO[bytes]) -> Iterator[Row]:
    """Each record's place, and a `Ticket`, a `BadRecord`, or history that Greenroom exported."""
    try:
        yield from _archive(file) if zipfile.is_zipfile(file) else _file(file, {})
    except UnicodeError:
        raise reading.not_text() from None


def helpdesk_of(file: IO[bytes]) -> Iterator[str]:
    """The name of the helpdesk that wrote a JSON file, if one did."""
    if _JSON.match(_head(file)):
        with suppress(reading.UnreadableFile, UnicodeError):
            for _, raw in islice(json_files.records(file, reading.legacy_encoding(file)), 1):
                if helpdesk := _helpdesk(raw):
                    yield helpdesk.NAME


def _head(file: IO[bytes]) -> str:
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    return head.decode(reading.marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def _archive(file: IO[bytes]) -> Iterator[Row]:
    """Zendesk and Freshdesk send a ZIP, in which tickets and users have files of their own."""
    try:
        archive = zipfile.ZipFile(file)
        if _OF_A_WORKBOOK & {*archive.namelist()}:
            file.seek(0)
            yield from sheets.read("history.xlsx", file, "")
            return
        names = {
            path: name.lower()
            for path in archive.namelist()
            if PurePosixPath(name := PurePosixPath(path).name).suffix.lower() in _ENDINGS
            and not name.startswith(".")
        }
        users = [path for path, name in names.items() if re.fullmatch(r"users\d*\.xml", name)]
        people: People = {}
        for path in users:
            with archive.open(path) as member:
                people |= _people(xml_files.records(member, "", {"user"}))
        wanted = [path for path, name in names.items() if re.search("ticket|conversation", name)]
        for path in wanted or [path for path in names if path not in users]:
            with archive.open(path) as member:
                for place, found in _file(member, people):
                    yield f"{names[path][:60]}, {place.lower()}", found
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise reading.UnreadableFile(
            "The archive is damaged or needs a password. Unpack it, and import the file of tickets."
        ) from None


def _file(file: IO[bytes], people: People) -> Iterator[Row]:
    if not (head := _head(file)):
        return
    if head.startswith("PK\x03\x04"):
        raise reading.UnreadableFile("The archive is incomplete. Download it again.")
    if head.startswith("\x1f\ufffd"):
        raise reading.UnreadableFile("The file is packed with gzip. Unpack it, and import that.")
    encoding = reading.legacy_encoding(file)
    if head.startswith("<"):
        tickets = enumerate(xml_files.records(file, encoding, _TICKET_TAGS), 1)
        records: Iterator[Row] = ((f"Record {number:,}", raw) for number, raw in tickets)
    elif _JSON.match(head):
        people = people or _people(json_files.users(file, encoding))
        records = json_files.records(file, encoding)
    else:
        yield from sheets.read("history.csv", file, encoding)
        return
    for place, raw in records:
        try:
            yield place, _ticket(raw, people)
        except BadRecord as fault:
            number = word(fields(raw).get("id"))
            yield f"{place} (ticket {number[:20]})" if number.isdecimal() else place, fault


def _people(users: Iterator[Any]) -> People:
    return {each.id: each for each in (zendesk.person(fields(raw)) for raw in users)}


def _is_ours(raw: Any) -> bool:
    """Greenroom's own, or Agent Studio's, which may have fields of any other name."""
    messages = fields(raw).get("messages")
    return isinstance(messages, list) and (
        "createdAt" in raw or any("role" in fields(each) for each in messages)
    )


def _helpdesk(raw: Any) -> ModuleType | None:
    found = (each for each in _HELPDESKS if each.recognises(fields(raw)))
    return None if _is_ours(raw) else next(found, None)


def _ticket(raw: Any, people: People) -> Any:
    if isinstance(raw, BadRecord):
        raise raw
    if _is_ours(raw):
        if raw.get("history") is not True:
            raise BadRecord("it is from Greenroom or Agent Studio. Import it, but not as history")
        return raw
    if (helpdesk := _helpdesk(raw)) is None:
        raise BadRecord(f"it is not a ticket of {_NAMES}")
    ticket = helpdesk.read(raw, people)
    if not _ID.fullmatch(ticket.id):
        raise BadRecord("it has no usable ID")
    return ticket
