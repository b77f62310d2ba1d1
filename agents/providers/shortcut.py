"""Lets the plain text in a provider's stream go round the SDK and pydantic-ai.

They spend more CPU on a chunk than all the rest of a turn does, and most chunks only add a word.
While the last chunk that they were given came out as just its text, further chunks of the same kind
go straight to the listener. Before anything else, they get that run as one chunk, so their response
is whole. Nothing is ever held back from the listener.
"""

import json
import re
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import httpx2
from pydantic_core import from_json

_END = re.compile(rb"\n\r?\n")
_ENDS = (b"\n\n", b"\n\r\n")
_DATA = re.compile(rb"((?:event: ?[\w.]+\r?\n)?data:)([^\n]+)\n\r?\n")
_STREAMS = ("/chat/completions", "/responses", "/messages", ":streamGenerateContent")
# pydantic-ai acts on these: a <think> tag, and the joiner that it hides in special tokens.
_MEANS_MORE = re.compile("[<\u200d]")
_current: ContextVar["Shortcut | None"] = ContextVar("shortcut", default=None)


class Shortcut:
    def __init__(self, listener: Callable[[str], None]) -> None:
        self._listener = listener
        self._given = ""  # the text of the last chunk that took the long way, if it was plain
        self._open = False
        self._run: list[str] = []
        self._last_of_run = b""
        self._already_heard = 0
        # Whether the reply was an event stream, and not a web page.
        self.opened = False

    @contextmanager
    def offered(self) -> Iterator[None]:
        """To the requests that are made inside."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def came_the_long_way(self, text: str) -> None:
        self._open = text == self._given and bool(text.strip())
        heard = min(self._already_heard, len(text))
        self._already_heard -= heard
        self._listener(text[heard:])

    async def sift(self, reads: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        between_events = True
        async for read in reads:
            for piece in _pieces(read):
                text = _plain_text(piece) if between_events else ""
                between_events = piece.endswith(_ENDS)
                if text and self._open:
                    self._run.append(text)
                    self._last_of_run = piece
                    self._listener(text)
                    continue
                if self._run:
                    yield self._run_as_one_chunk()
                self._given, self._open = text, False
                yield piece
        if self._run:
            yield self._run_as_one_chunk()

    def _run_as_one_chunk(self) -> bytes:
        text, self._run, self._given = "".join(self._run), [], ""
        self._already_heard += len(text)
        # The last one stands for all, since Gemini's usage on each is the total so far.
        head, chunk = _parsed(self._last_of_run)
        holder, key = _place_of_text(chunk)
        holder[key] = text
        return b"%s %s\n\n" % (head, json.dumps(chunk).encode())


def _pieces(read: bytes) -> Iterator[bytes]:
    """Cut after each event."""
    start = 0
    for end in _END.finditer(read):
        yield read[start : (start := end.end())]
    if start < len(read):
        yield read[start:]


def _parsed(event: bytes) -> tuple[bytes, Any]:
    if not (found := _DATA.fullmatch(event)):
        raise ValueError
    return found[1], from_json(found[2])


def _place_of_text(chunk: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Raises for a chunk that does anything but add text."""
    if chunk.get("error") or chunk.get("usage"):
        raise ValueError
    if "choices" in chunk:
        [choice] = chunk["choices"]
        holder, key = choice["delta"], "content"
        more = [choice.get("finish_reason"), *_besides(holder, key, "role")]
    elif "candidates" in chunk:
        [candidate] = chunk["candidates"]
        [holder], key = candidate["content"]["parts"], "text"
        more = [*_besides(candidate, "content", "index"), *_besides(holder, key)]
    elif chunk["type"] == "response.output_text.delta":
        holder, key, more = chunk, "delta", [chunk.get("logprobs")]
    else:
        holder, key = chunk["delta"], "text"
        more = [holder["type"] != "text_delta"]
    if any(more):
        raise ValueError
    return holder, key


def _besides(fields: dict[str, Any], *known: str) -> list[Any]:
    return [value for name, value in fields.items() if name not in known]


def _plain_text(event: bytes) -> str:
    """The text that the event adds, if it does nothing else."""
    try:
        holder, key = _place_of_text(_parsed(event)[1])
        return "" if _MEANS_MORE.search(holder[key]) else str(holder[key])
    except (ValueError, LookupError, TypeError, AttributeError):
        return ""


class _Sifted(httpx2.AsyncByteStream):
    def __init__(self, stream: httpx2.AsyncByteStream, shortcut: Shortcut) -> None:
        self._stream, self._shortcut = stream, shortcut

    def __aiter__(self) -> AsyncIterator[bytes]:
        return self._shortcut.sift(aiter(self._stream))

    async def aclose(self) -> None:
        await self._stream.aclose()


async def take(response: httpx2.Response) -> None:
    """A response hook for the providers' HTTP client."""
    path = response.url.path
    if (shortcut := _current.get()) and response.is_success and path.endswith(_STREAMS):
        is_a_stream = "text/event-stream" in response.headers.get("Content-Type", "")
        shortcut.opened = is_a_stream and path.endswith(_STREAMS[0])
        if "Content-Encoding" not in response.headers:
            assert isinstance(response.stream, httpx2.AsyncByteStream)
            response.stream = _Sifted(response.stream, shortcut)
