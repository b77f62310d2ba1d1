"""Relays a stream to AssemblyAI, which carries context over by itself."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from urllib.parse import urlencode, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from conversations.models import SpeechAccount
from conversations.voice.protocol import Code, Parameters, Send, StreamError, Update
from dashboard.addresses import ForbiddenAddress, check_connection
from dashboard.encryption import unseal

ADDRESS = "https://streaming.assemblyai.com"
# AssemblyAI refuses shorter chunks, which our own clients may send.
_MIN_CHUNK_MS = 50


class _NoRedirects(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        return exc  # It would carry the key to an address that nobody configured.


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

    async def start(self) -> None:
        query = self._settings(self.parameters)
        if "keyterms_prompt" in query:
            query["keyterms_prompt"] = json.dumps(query["keyterms_prompt"])
        url = f"{self.account.base_url.replace('http', 'ws', 1)}/v3/ws?{urlencode(query)}"
        try:
            await check_connection(
                "connection.connect_tcp.started", {"host": urlsplit(url).hostname, "port": 0}
            )
            self.socket = await _NoRedirects(
                url, additional_headers={"Authorization": unseal(self.account.sealed_key)}
            )
        except (OSError, WebSocketException, ForbiddenAddress):
            raise StreamError(
                Code.UNAVAILABLE, "AssemblyAI refused us or cannot be reached. Check its key."
            ) from None
        self.relaying = asyncio.create_task(self._relay(self.socket))

    def _settings(self, given: Update) -> dict[str, object]:
        withheld = {"carryover"} if self.parameters.carryover else {"carryover", "agent_context"}
        return given.model_dump(exclude_none=True, exclude=withheld)

    async def _relay(self, socket: ClientConnection) -> None:
        cause = "AssemblyAI closed the stream."
        with suppress(ConnectionClosed, ValueError):
            async for raw in socket:
                message = json.loads(raw)
                if message.get("type") == "Termination":
                    return
                if message.get("type") in {"Turn", "Warning"}:
                    await self.send(message)
                elif message.get("type") == "Error":
                    cause = f"AssemblyAI ended the stream with error {message.get('error_code')}."
        # Its codes speak of our key and our account, so the client is not told them as its own.
        await self.fail(StreamError(Code.UNAVAILABLE, cause))

    async def _tell(self, message: bytes | dict[str, object]) -> None:
        assert self.socket is not None
        with suppress(ConnectionClosed):  # `_relay` reports it
            await self.socket.send(message if isinstance(message, bytes) else json.dumps(message))

    async def hear(self, chunk: bytes) -> None:
        duration = self.parameters.milliseconds_of(chunk)
        self.held, self.held_ms = self.held + chunk, self.held_ms + duration
        if self.held_ms >= _MIN_CHUNK_MS:
            # Halves keep the join of a short and a long chunk under a second.
            middle = len(self.held) // 4 * 2 if self.held_ms > 1000 else 0
            for piece in filter(None, (self.held[:middle], self.held[middle:])):
                await self._tell(piece)
            self.held, self.held_ms = b"", 0

    async def update(self, update: Update) -> None:
        if settings := self._settings(update):
            await self._tell({"type": "UpdateConfiguration", **settings})

    async def force_endpoint(self) -> None:
        await self._tell({"type": "ForceEndpoint"})

    async def keep_alive(self) -> None:
        await self._tell({"type": "KeepAlive"})

    async def finish(self) -> None:
        await self._tell({"type": "Terminate"})
        if self.relaying:
            await asyncio.wait([self.relaying], timeout=10)

    async def close(self) -> None:
        if self.relaying and self.relaying is not asyncio.current_task():
            self.relaying.cancel()
        if self.socket:
            # AssemblyAI bills a session until it is ended.
            await self._tell({"type": "Terminate"})
            await self.socket.close()
