"""A record is a document's attributes, or a search hit. Its title and body go by several names."""

import json
from typing import Any

TITLE_KEYS = ("title", "name", "question")


BODY_KEYS = ("content", "text", "body", "answer", "description")


def key_in(record: dict[str, Any], candidates: tuple[str, ...]) -> str | None:
    """The first of these attributes that holds text, in any letter case."""
    keys = {key.lower(): key for key, value in record.items() if isinstance(value, str) and value}
    return next((keys[name] for name in candidates if name in keys), None)


def title_of(record: dict[str, Any], object_id: str) -> str:
    key = key_in(record, TITLE_KEYS)
    return str(record[key]) if key else object_id


def as_text(content: Any) -> str:
    """A record as lines that both a model and a person can read: its body, then the rest."""
    if not isinstance(content, dict):
        return str(content)
    body = key_in(content, BODY_KEYS)
    lines = [
        f"{key}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for key, value in content.items()
        if key not in {body, key_in(content, TITLE_KEYS), "objectID"} and not key.startswith("_")
    ]
    return "\n".join([content[body], *lines] if body else lines)
