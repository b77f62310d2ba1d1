"""Whose a document is. An owner who is named is never ignored: the document would be everyone's."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from agents.knowledge import documents
from agents.knowledge.models import Document

MAX_CHARACTERS = 255
_JWT = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]*")
# A plain `owner` or `userId` is left alone: tickets and reviews have those, and are shared.
_OWNER_KEY = re.compile(r".*(user|owner)[\W_]*tokens?[\W\d]*|_(owner|user)(_?id)?", re.IGNORECASE)


def is_owner_key(key: str) -> bool:
    """Whether an attribute, or a file's column, says whose the document is."""
    return len(key) < 100 and bool(_OWNER_KEY.fullmatch(key))


def may_be_named_in(lines: Iterable[bytes]) -> bool:
    """For a file whose encoding is not known."""
    return any(re.search(rb"(?i)(user|owner)[\W_]*token|_(owner|user)", line) for line in lines)


def user_id(given: Any, name: str) -> str:
    """Raises ValueError with the reason."""
    text = str(given) if type(given) in {str, int} else ""
    if not text.strip() or len(text) > MAX_CHARACTERS:
        raise ValueError(f"{name} must be an end user's ID, of 1 to {MAX_CHARACTERS} characters")
    if _JWT.fullmatch(text):
        raise ValueError(f"{name} must be an end user's ID, and not a signed token")
    return text


def keys_within(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    for item in value if isinstance(value, list) else []:
        yield from keys_within(item)


def is_named_in(record: Any) -> bool:
    return any(map(is_owner_key, keys_within(record)))


def prepare(record: Any, owner: str = "") -> Document:
    """As `documents.prepare`, for a record that may name its own owner."""
    if isinstance(record, dict):
        for key in filter(is_owner_key, record):
            named = user_id(record[key], f"its {key}")
            if owner not in {"", named}:
                raise ValueError(f"its {key} names another user than the one already named")
            owner = named
        record = {key: value for key, value in record.items() if not is_owner_key(key)}
        if nested := next(filter(is_owner_key, keys_within(record)), None):
            raise ValueError(f"its {nested} is inside another attribute, where it protects nothing")
    return documents.prepare(record, owner)


def claim(document: Document, whose: dict[str, str]) -> Document:
    """Notes its owner under its ID in `whose`. Raises ValueError if another is there."""
    if whose.setdefault(document.object_id, document.owner) != document.owner:
        raise ValueError("a document with its ID has another owner")
    return document
