import json
from collections.abc import AsyncIterator
from typing import Any, Protocol

from django.http import StreamingHttpResponse

from agents.engine.events import Event
from conversations.turns.turn import Turn

to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
# JSON allows these raw, but Python's splitlines and some clients take them for line ends.
_LINE_ENDS = str.maketrans({"\u2028": "\\u2028", "\u2029": "\\u2029", "\x85": "\\u0085"})

SSE_HEADERS = {"Content-Type": "text/event-stream; charset=utf-8"}
SSE_HEARTBEAT = ": heartbeat\n\n"


def json_line(value: Any) -> str:
    text = to_json(value)
    return text if text.isascii() else text.translate(_LINE_ENDS)


class Encoder(Protocol):
    """One wire format's spelling of one turn."""

    headers: dict[str, str]
    heartbeat: str

    def opening(self) -> str: ...
    def encode(self, batch: list[Event]) -> str: ...
    def closing(self) -> str: ...


def stream(turn: Turn, encoder: Encoder, status: int = 200) -> StreamingHttpResponse:
    async def chunks() -> AsyncIterator[str]:
        yield encoder.opening()
        async for batch in turn.batches():
            if text := (encoder.encode(batch) if batch else encoder.heartbeat):
                yield text
        yield encoder.closing()

    # Both ask a proxy to pass each chunk on as it comes, neither buffered nor compressed.
    unbuffered = {"X-Accel-Buffering": "no", "Cache-Control": "no-store, no-transform"}
    headers = {**encoder.headers, **turn.ticket.headers, **unbuffered}
    return StreamingHttpResponse(chunks(), status=status, headers=headers)
