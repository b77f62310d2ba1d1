"""A ticket of any helpdesk, and careful ways to read values whose types nobody has promised."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any

from agents.knowledge.readers import html

Fields = dict[str, Any]

# What the report calls each thing that is left out.
NOTE = "private note"
UNCLEAR = "possibly private message"
DRAFT = "unsent message"
EVENT = "system event"
AUTOMATIC = "automatic message"
DELETED = "deleted message"

_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_MARKUP = re.compile(r"\A\s*<(?:p|div|html|body|span|table|[ou]l|h\d|!doctype)\b|<br\s*/?>", re.I)
_EPOCH = re.compile(r"(\d{9,10})(\d{3})?(\.\d*)?")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4})\b,?")
_SPELLED_DAYS = ("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d-%b-%Y")


class BadRecord(Exception):
    """Says what is wrong with one record, in none of the record's words."""


@dataclass(frozen=True)
class Person:
    # The helpdesk's own.
    id: str = ""
    # The ID that the team's app gave the helpdesk.
    external_id: str = ""
    email: str = ""
    name: str = ""
    is_customer: bool | None = None


# By their IDs, for exports whose tickets name people by number alone.
People = dict[str, Person]


@dataclass(frozen=True)
class Said:
    text: str
    at: datetime | None
    by_customer: bool
    name: str


@dataclass
class Ticket:
    helpdesk: str
    id: str
    subject: str = ""
    opened_at: datetime | None = None
    customer: Person = Person()
    # Spam, or deleted.
    is_discarded: bool = False
    # Whether `id` was made from the ticket's words, for want of one.
    id_is_digest: bool = False
    said: list[Said] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def add(self, text: str, at: Any, *, by_customer: bool, name: str = "") -> None:
        if text:
            self.said.append(Said(text, moment(at), by_customer, name))

    def entries(self, value: Any, called: str) -> Iterator[Fields]:
        """The objects of a list, such as its comments."""
        if not isinstance(value, list | None):
            raise BadRecord(f"its “{called}” is not a list")
        for each in value or []:
            if isinstance(each, dict):
                if isinstance(files := each.get("attachments"), list):
                    self.skipped += ["attachment"] * len(files)
                yield each
            else:
                self.skipped.append("unreadable message")

    def in_order(self) -> list[Said]:
        if all(each.at for each in self.said):
            return sorted(self.said, key=attrgetter("at"))
        return self.said


def fields(value: Any, *path: str) -> Fields:
    """The object at that path, or an empty one."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, dict) else {}


def word(*values: Any) -> str:
    """The first that is a text or a number."""
    whole = (int(each) if type(each) is float and each.is_integer() else each for each in values)
    texts = (str(each).strip() for each in whole if type(each) in {str, int, float})
    return next(filter(None, texts), "")


def words(value: Any) -> set[str]:
    return set(map(word, value)) if isinstance(value, list) else set()


def truth(value: Any) -> bool | None:
    """None if it says neither."""
    return value if isinstance(value, bool) else _TRUTHS.get(word(value).lower())


def body(markup: Any = None, *plain: Any) -> str:
    """A message's text, from a field that holds HTML, or else from one that seldom does."""
    text = word(markup) or word(*plain)
    if word(markup) or _MARKUP.search(text):
        text = html.as_text(text)
    return re.sub(r"\r\n?", "\n", text).strip()


def person(of: Fields, is_customer: bool | None = None) -> Person:
    first, last = (
        word(of.get("first"), of.get("firstName")),
        word(of.get("last"), of.get("lastName")),
    )
    return Person(
        word(of.get("id")),
        word(of.get("external_id"), of.get("unique_external_id"), of.get("identifier")),
        word(of.get("email")),
        word(of.get("name"), f"{first} {last}"),
        is_customer,
    )


def moment(value: Any) -> datetime | None:
    """None if it is no date, or could be either of two. A time with no zone is UTC."""
    text = word(value)
    if epoch := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(epoch[1]), UTC)
    if day := _DAY_AND_MONTH.match(text):
        first, second = int(day[1]), int(day[3])
        if day[2] != "." and first != second and max(first, second) <= 12:
            return None
        of_month, month = (second, first) if second > 12 else (first, second)
        text = f"{day[4]}-{month:02}-{of_month:02}{text[day.end() :]}"
    with suppress(ValueError, OverflowError):
        found = _parsed(text)
        return found.replace(tzinfo=found.tzinfo or UTC).astimezone(UTC)
    return None


def _parsed(text: str) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-"))
    for spelling in _SPELLED_DAYS:
        with suppress(ValueError):
            return datetime.strptime(text, spelling).replace(tzinfo=UTC)
    # The day is enough, when its time is spelled in some other way.
    day = re.split("[ T]", text)[0].replace("/", "-")
    return datetime.strptime(day, "%Y-%m-%d").replace(tzinfo=UTC)
