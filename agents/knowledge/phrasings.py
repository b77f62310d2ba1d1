"""A document's `questions`: the ways in which users ask for it. Each is matched by itself."""

from typing import Any

from agents import records

KEY = "questions"
# Those beyond these limits are kept, and not matched by themselves.
MOST, LONGEST = 500, 500


def key_in(record: dict[str, Any]) -> str | None:
    """In any letter case, if it holds a list of texts or one text with a question on each line."""
    for key, value in record.items():
        is_texts = isinstance(value, list) and all(isinstance(each, str) for each in value)
        if key.lower() == KEY and (is_texts or isinstance(value, str)):
            return key
    return None


def listed_in(record: dict[str, Any]) -> list[str]:
    given = record[key] if (key := key_in(record)) else []
    lines = given.splitlines() if isinstance(given, str) else given
    return list(dict.fromkeys(filter(None, (" ".join(line.split()) for line in lines))))


def matched_in(record: dict[str, Any]) -> list[str]:
    return [each[:LONGEST] for each in listed_in(record)[:MOST]]


def has_room(record: dict[str, Any]) -> bool:
    """False if the attribute holds something else, such as a quiz, which must not be overwritten."""
    return bool(key_in(record)) or record.get(KEY) is None


def with_these(record: dict[str, Any], questions: list[str]) -> dict[str, Any]:
    if not has_room(record):
        return record
    key, listed = key_in(record) or KEY, listed_in({KEY: questions})
    others = {name: value for name, value in record.items() if name != key}
    return others | {key: listed} if listed else others


def without(record: dict[str, Any]) -> dict[str, Any]:
    """They are for finding a document, and not part of what it says, unless it has no title or text."""
    key = key_in(record) if records.key_in(record, records.TITLE_KEYS + records.BODY_KEYS) else None
    return {name: value for name, value in record.items() if name != key}
