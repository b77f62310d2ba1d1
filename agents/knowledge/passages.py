"""A passage of a document, as a model is given it."""

from typing import Any

from agents.knowledge import phrasings
from agents.knowledge.models import Chunk
from agents.records import BODY_KEYS, TITLE_KEYS, as_text, key_in

_MAX_CHARACTERS = 2000


def passage_of(chunk: Chunk) -> dict[str, Any]:
    """The document's attributes, with its body cut down to this passage."""
    record = phrasings.without(chunk.document.record)
    if key := key_in(record, BODY_KEYS):
        record[key] = record[key][chunk.start : chunk.end].strip()
    return record


def text_to_embed(chunk: Chunk) -> str:
    """Its title, its words, and the attributes that are words too. A new price changes no meaning."""
    if chunk.question is not None:
        return phrasings.matched_in(chunk.document.record)[chunk.question]
    record = passage_of(chunk)
    title, body = key_in(record, TITLE_KEYS), key_in(record, BODY_KEYS)
    # PostgreSQL keeps no order of keys, and the same document must give the same text.
    worded = {
        key: value for key, value in sorted(record.items()) if key == body or _is_words(value)
    }
    text = f"{record[title] if title else ''}\n{as_text(worded)}".strip()
    return text[:_MAX_CHARACTERS] or chunk.document.object_id


def _is_words(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(_is_words, value))
    if not isinstance(value, str) or "://" in value:
        return False
    return sum(map(str.isalpha, value)) > 2 * sum(map(str.isdigit, value))
