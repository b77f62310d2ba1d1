import logging
import traceback
from typing import Any


class ContentFreeFormatter(logging.Formatter):
    """Logs where an exception happened and its type, never its message.

    Database drivers, validators and provider SDKs quote the values that they failed on, and those
    may be someone's words. A request is named by its route: a path can hold a user's ID.
    """

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        if match := getattr(getattr(record, "request", None), "resolver_match", None):
            record.msg, record.args = "A request to /%s failed", (match.route,)
        record.exc_text = None
        return super().format(record)

    def formatException(self, ei: Any) -> str:
        sections: list[str] = []
        error: BaseException | None = ei[1]
        while error is not None and len(sections) < 5:
            frames = "".join(traceback.format_tb(error.__traceback__))
            sections.append(f"{frames}{type(error).__module__}.{type(error).__qualname__}")
            error = error.__cause__ or error.__context__
        return "\ncaused by:\n".join(sections)
