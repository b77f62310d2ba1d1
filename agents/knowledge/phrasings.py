"""A document's `questions`: the ways in which users ask for it. Each is matched by itself."""

from typing import Any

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


def with_these(record: dict[str, Any], questions: list[str]) -> dict[str, Any]:
    listed = listed_in({KEY: questions})
    return without(record) | ({key_in(record) or KEY: listed} if listed else {})


def without(record: dict[str, Any]) -> dict[str, Any]:
    """They are for finding the document, and are not part of what it says."""
    key = key_in(record)
    return {name: value for name, value in record.items() if name != key}
