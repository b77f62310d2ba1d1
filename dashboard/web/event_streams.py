"""Server-sent events."""

from collections.abc import AsyncIterator

from django.http import StreamingHttpResponse

from dashboard.language.text import json_line

HEADERS = {"Content-Type": "text/event-stream; charset=utf-8"}
HEARTBEAT = ": heartbeat\n\n"
# Both ask a proxy to pass each chunk on as it comes, neither buffered nor compressed.
UNBUFFERED = {"X-Accel-Buffering": "no", "Cache-Control": "no-store, no-transform"}


def frame(name: str, data: object) -> str:
    return f"event: {name}\ndata: {json_line(data)}\n\n"


def respond(frames: AsyncIterator[str]) -> StreamingHttpResponse:
    return StreamingHttpResponse(frames, headers=HEADERS | UNBUFFERED, charset="utf-8")
