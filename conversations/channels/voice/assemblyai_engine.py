"""Relays a stream to AssemblyAI, which carries context over by itself."""

import asyncio
import json
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from conversations.channels.voice.carryover import MAX_CHARACTERS
from conversations.channels.voice.models import SpeechAccount
from conversations.channels.voice.protocol import Code, Parameters, Send, StreamError, Update
from dashboard.outbound.addresses import ForbiddenAddress, check_connection, check_host
from dashboard.storage.encryption import unseal

ADDRESS = "https://streaming.assemblyai.com"
# AssemblyAI refuses shorter chunks, which our own clients may send.
_MIN_CHUNK_MS = 50
FINISH_SECONDS = 10
# The endings that a client can act on. The others speak of our key and our account.
_CAUSES: dict[int, str] = {
    Code.BAD_MESSAGE: "AssemblyAI refused a parameter or a message. Check them against its limits.",
    Code.BAD_CHUNK: "AssemblyAI was sent audio too fast. Send it at the pace of speech.",
    Code.EXPIRED: "The stream has reached AssemblyAI's longest duration. Open another.",
    Code.TOO_MANY: "AssemblyAI allows no more streams just now. Try again shortly.",
}


class _NoRedirects(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        return exc  # It would carry the key to an address that nobody configured.


class _CheckedConnection(ClientConnection):
    async def handshake(self, *args: Any, **kwargs: Any) -> None:
        # A name can answer differently the second time. Nothing has been sent yet.
        check_host(self.remote_address[0])
        await super().handshake(*args, **kwargs)


class AssemblyAIEngine:
    def __init__(
        self,
        account: SpeechAccount,
        parameters: Parameters,
        send: Send,
        fail: Callable[[StreamError], Awaitable[None]],
    ) -> None:
        self.account, self.parameters, self.send, self.fail = account, parameters, send, fail
        self.socket: ClientConnection | None = None
        self.relaying: asyncio.Task[None] | None = None
        self.held, self.held_ms = b"", 0.0
        # AssemblyAI works at about the pace of speech, so this is when it will have heard it all.
        self.caught_up_at = 0.0
        self.finishing = False

    async def start(self) -> None:
        query = {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in self._settings(self.parameters).items()
        }
        if self.parameters.takes_context and not self.parameters.carryover:
            query["previous_context_n_turns"] = "0"
        url = f"{self.account.base_url.replace('http', 'ws', 1)}/v3/ws?{urlencode(query)}"
        try:
            await check_connection(
                "connection.connect_tcp.started", {"host": urlsplit(url).hostname, "port": 0}
            )
            self.socket = await _NoRedirects(
                url,
                additional_headers={"Authorization": unseal(self.account.sealed_key)},
                create_connection=_CheckedConnection,
            )
        except (OSError, WebSocketException, ForbiddenAddress):
            raise StreamError(
                Code.UNAVAILABLE, "AssemblyAI refused us or cannot be reached. Check its key."
            ) from None
        self.relaying = asyncio.create_task(self._relay(self.socket))

    def _settings(self, given: Update) -> dict[str, object]:
        withheld = {"carryover", "inactivity_timeout"}
        if not self.parameters.carryover:
            withheld.add("agent_context")
        settings = given.model_dump(exclude_none=True, exclude=withheld)
        if "agent_context" in settings:
            # AssemblyAI limits its length, and the question is at the end.
            settings["agent_context"] = settings["agent_context"][-MAX_CHARACTERS:]
        return settings

    async def _relay(self, socket: ClientConnection) -> None:
        code = None
        with suppress(ConnectionClosed, ValueError):
            async for raw in socket:
                message = json.loads(raw)
                if message.get("type") == "Termination":
                    if self.finishing:
                        return
                    break
                if message.get("type") in {"Turn", "Warning"}:
                    await self.send(message)
                elif message.get("type") == "Error":
                    code = message.get("error_code")
        code = code or socket.close_code
        if code in _CAUSES:
            await self.fail(StreamError(code, _CAUSES[code]))
        else:
            why = f" with code {code}" if code else ""
            await self.fail(StreamError(Code.UNAVAILABLE, f"AssemblyAI ended the stream{why}."))

    async def _tell(self, message: bytes | dict[str, object]) -> None:
        assert self.socket is not None
        with suppress(ConnectionClosed):  # `_relay` reports it
            await self.socket.send(message if isinstance(message, bytes) else json.dumps(message))

    async def hear(self, chunk: bytes) -> None:
        duration = self.parameters.milliseconds_of(chunk)
        self.caught_up_at = max(self.caught_up_at, time.monotonic()) + duration / 1000
        self.held, self.held_ms = self.held + chunk, self.held_ms + duration
        if self.held_ms >= _MIN_CHUNK_MS:
            # Halves keep the join of a short and a long chunk under a second.
            middle = len(self.held) // 4 * 2 if self.held_ms > 1000 else 0
            for piece in filter(None, (self.held[:middle], self.held[middle:])):
                await self._tell(piece)
            self.held, self.held_ms = b"", 0

    async def _flush(self) -> None:
        """Sends what is held, made up with silence to the shortest chunk."""
        if self.held:
            quiet = b"\0\0" if self.parameters.encoding == "pcm_s16le" else b"\xff"
            samples = math.ceil(self.parameters.sample_rate * _MIN_CHUNK_MS / 1000)
            await self._tell(self.held + quiet * (samples - len(self.held) // len(quiet)))
            self.held, self.held_ms = b"", 0

    async def update(self, update: Update) -> None:
        if settings := self._settings(update):
            await self._tell({"type": "UpdateConfiguration", **settings})

    async def force_endpoint(self) -> None:
        await self._flush()
        await self._tell({"type": "ForceEndpoint"})

    async def keep_alive(self) -> None:
        await self._tell({"type": "KeepAlive"})

    async def finish(self) -> None:
        assert self.relaying is not None
        self.finishing = True
        await self._flush()
        await self._tell({"type": "Terminate"})
        behind = max(0, self.caught_up_at - time.monotonic())
        await asyncio.wait([self.relaying], timeout=behind + FINISH_SECONDS)
        if not self.relaying.done():
            raise StreamError(Code.UNAVAILABLE, "AssemblyAI did not send the last turn in time.")

    async def close(self) -> None:
        if self.relaying and self.relaying is not asyncio.current_task():
            self.relaying.cancel()
        if self.socket:
            # AssemblyAI bills a session until it is ended.
            await self._tell({"type": "Terminate"})
            await self.socket.close()
