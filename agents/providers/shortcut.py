"""Lets the plain text in a Chat Completions stream go round the SDK and pydantic-ai.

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

import httpx2
from pydantic_core import from_json

_AFTER_AN_EVENT = re.compile(rb"(?<=\n\n)")
# pydantic-ai acts on these: a <think> tag, and the joiner that it hides in special tokens.
_MEANS_MORE = re.compile("[<\u200d]")
_current: ContextVar["Shortcut | None"] = ContextVar("shortcut", default=None)


class Shortcut:
    def __init__(self, listener: Callable[[str], None]) -> None:
        self._listener = listener
        self._given = ""  # the text of the last chunk that took the long way, if it was plain
        self._open = False
        self._run: list[str] = []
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
            for piece in filter(None, _AFTER_AN_EVENT.split(read)):
                text = _plain_text(piece) if between_events else ""
                between_events = piece.endswith(b"\n\n")
                if text and self._open:
                    self._run.append(text)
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
        chunk = {"choices": [{"index": 0, "delta": {"content": text}}]}
        return f"data: {json.dumps(chunk)}\n\n".encode()


def _plain_text(event: bytes) -> str:
    """The text that the event adds, if it does nothing else."""
    if not (event.startswith(b"data:") and event.endswith(b"\n\n")):
        return ""
    try:
        chunk = from_json(event[5:])
        [choice] = chunk["choices"]
        delta = choice["delta"]
        text = delta.pop("content")
        delta.pop("role", None)
        more = chunk.get("usage"), chunk.get("error"), choice.get("finish_reason"), *delta.values()
        return "" if any(more) or _MEANS_MORE.search(text) else str(text)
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
    is_chat = response.is_success and response.url.path.endswith("/chat/completions")
    if (shortcut := _current.get()) and is_chat:
        shortcut.opened = "text/event-stream" in response.headers.get("Content-Type", "")
        if "Content-Encoding" not in response.headers:
            assert isinstance(response.stream, httpx2.AsyncByteStream)
            response.stream = _Sifted(response.stream, shortcut)
