"""Logs that say what happened and to which request, and never what anyone wrote."""

import json
import logging
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

_context: ContextVar[Mapping[str, Any]] = ContextVar("log_context")


@contextmanager
def about(**fields: Any) -> Iterator[None]:
    """Adds the fields to every line logged inside, and by the tasks that start there."""
    token = _context.set({**_context.get({}), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class ContentFreeFormatter(logging.Formatter):
    """Logs where an exception happened and its type, never its message.

    Database drivers, validators and provider SDKs quote the values that they failed on, and those
    may be someone's words. A request is named by its route: a path can hold a user's ID.
    """

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": "A request failed" if hasattr(record, "request") else record.getMessage(),
        }
        fields = {**_context.get({}), **getattr(record, "fields", {})}
        if match := getattr(getattr(record, "request", None), "resolver_match", None):
            fields["route"] = f"/{match.route}"
        where = _without_messages(record.exc_info[1]) if record.exc_info else ""
        if self.as_json:
            return json.dumps(line | fields | ({"exception": where} if where else {}), default=str)
        words = [*line.values(), *(f"{name}={value}" for name, value in fields.items())]
        return f"{' '.join(words)}\n{where}".rstrip()


def _without_messages(error: BaseException | None) -> str:
    sections: list[str] = []
    while error is not None and len(sections) < 5:
        frames = "".join(traceback.format_tb(error.__traceback__))
        frames += getattr(error, "remote_frames", "")  # those of a reader's own process
        sections.append(f"{frames}{type(error).__module__}.{type(error).__qualname__}")
        error = error.__cause__ or error.__context__
    return "\ncaused by:\n".join(sections)
