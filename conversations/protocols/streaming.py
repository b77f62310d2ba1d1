import asyncio
from collections.abc import AsyncIterator
from typing import Protocol

from django.http import StreamingHttpResponse

from agents.engine.events import Event
from conversations.turns.turn import Turn

SSE_HEADERS = {"Content-Type": "text/event-stream; charset=utf-8"}
SSE_HEARTBEAT = ": heartbeat\n\n"


class Encoder(Protocol):
    """One wire format's spelling of one turn."""

    headers: dict[str, str]
    heartbeat: str

    def opening(self) -> str: ...
    def encode(self, batch: list[Event]) -> str: ...
    def closing(self) -> str: ...


def stream(
    turn: Turn, encoder: Encoder, status: int = 200, pause: float = 0
) -> StreamingHttpResponse:
    async def chunks() -> AsyncIterator[str]:
        yield encoder.opening()
        async for batch in turn.batches():
            if text := (encoder.encode(batch) if batch else encoder.heartbeat):
                yield text
                if pause:
                    await asyncio.sleep(pause)  # events gather into the next batch
        yield encoder.closing()

    # Both ask a proxy to pass each chunk on as it comes, neither buffered nor compressed.
    unbuffered = {"X-Accel-Buffering": "no", "Cache-Control": "no-store, no-transform"}
    headers = {**encoder.headers, **turn.ticket.headers, **unbuffered}
    return StreamingHttpResponse(chunks(), status=status, headers=headers, charset="utf-8")
