"""One WebSocket of speech. Its audio and its words are never stored."""

import asyncio
import logging
import time
import uuid
from typing import Any
from urllib.parse import parse_qsl

from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings

from conversations.channels.voice import access, protection
from conversations.channels.voice.assemblyai_engine import AssemblyAIEngine
from conversations.channels.voice.carryover import Carryover
from conversations.channels.voice.local_engine import LocalEngine
from conversations.channels.voice.protocol import (
    CONTEXT_MODEL,
    Code,
    Engine,
    Parameters,
    StreamError,
    Update,
)
from dashboard.errors import Conflict, Forbidden, Refusal, ServerError, Unauthorized
from dashboard.language.text import clean, json_line
from dashboard.sign_in.watching import Access
from dashboard.storage.database import in_database
from dashboard.validation import parse_json, validate
from dashboard.web import background

logger = logging.getLogger(__name__)

_NO_CONTEXT = f"agent_context needs a speech_model that takes it, such as {CONTEXT_MODEL}."
_CODES: dict[type[Refusal], Code] = {Unauthorized: Code.UNAUTHORIZED, Forbidden: Code.UNAUTHORIZED}

open_streams: set["SpeechConsumer"] = set()


class SpeechConsumer(AsyncWebsocketConsumer):
    engine: Engine | None = None
    timer: asyncio.TimerHandle | None = None
    idle_timer: asyncio.TimerHandle | None = None
    watch: asyncio.Task[None] | None = None
    over = False

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await self._release()

    async def dispatch(self, message: Any) -> None:
        """Whatever goes wrong ends the stream with an Error, as the protocol asks."""
        if self.idle_timer:
            self.idle_timer.cancel()
        try:
            if message["type"] == "websocket.connect":
                await self.websocket_connect(message)
            elif message["type"] == "websocket.receive" and not self.over:
                await self.websocket_receive(message)
        except StreamError as error:
            await self._fail(error)
        except Refusal as refusal:
            code = Code.UNAVAILABLE if isinstance(refusal, Conflict) else Code.BAD_MESSAGE
            await self._fail(StreamError(_CODES.get(type(refusal), code), refusal.message))
        except Exception:
            logger.exception("A speech stream failed")
            await self._fail(StreamError(Code.UNAVAILABLE, ServerError().message))
        if message["type"] == "websocket.disconnect":
            await self.websocket_disconnect(message)
        elif self.engine and (seconds := self.parameters.inactivity_timeout):
            self.idle_timer = self._expire(seconds, "Nothing came within inactivity_timeout.")

    def _expire(self, seconds: float, why: str) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(
            seconds, lambda: background.spawn(self._fail(StreamError(Code.EXPIRED, why)))
        )

    async def _end_with(self, preview: Access) -> None:
        await preview.lost()
        error = StreamError(Code.UNAUTHORIZED, "This preview has expired. Reload the page.")
        background.spawn(self._fail(error))

    async def connect(self) -> None:
        await self.accept()
        query = {
            name: clean(value)
            for name, value in parse_qsl(self.scope["query_string"].decode("latin-1"))
        }
        key = dict(self.scope["headers"]).get(b"authorization", b"").decode("latin-1")
        self.seconds = await in_database(access.authorize, key, query.get("token", ""))
        protection.refuse_unread(query, Parameters)
        parameters = self.parameters = validate(Parameters, query)
        protection.refuse_idle(parameters)
        if parameters.agent_context and not parameters.takes_context:
            raise StreamError(Code.BAD_MESSAGE, _NO_CONTEXT)
        account = await in_database(access.account)
        if not account:
            protection.refuse_locally(parameters)
        if len(open_streams) >= settings.VOICE_STREAMS:
            raise StreamError(
                Code.TOO_MANY, f"At most {settings.VOICE_STREAMS} streams may be open at once."
            )
        open_streams.add(self)

        self.carryover = Carryover(enabled=parameters.carryover and parameters.takes_context)
        self.carryover.add(parameters.agent_context, by_agent=True)
        self.opened, self.audio_ms = time.monotonic(), 0.0
        self.timer = self._expire(
            self.seconds, "The stream has reached its longest duration. Open another."
        )
        # Before the engine starts, which may have a model to load: clients wait only briefly.
        await self._send(
            {
                "type": "Begin",
                "id": str(uuid.uuid4()),
                "expires_at": int(time.time() + self.seconds),
            }
        )
        if account:
            self.engine = AssemblyAIEngine(account, parameters, self._heard, self._fail)
        else:
            self.engine = LocalEngine(parameters, self.carryover, self._heard)
        await self.engine.start()
        if preview := access.of_the_preview(query.get("token", "")):
            self.watch = asyncio.create_task(self._end_with(preview))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        assert self.engine is not None
        if bytes_data is not None:
            self.audio_ms += self.parameters.milliseconds_of(bytes_data)
            if self.audio_ms > 1000 * self.seconds:
                raise StreamError(
                    Code.EXPIRED, "The stream has carried the most audio that one may."
                )
            await self.engine.hear(bytes_data)
            return
        message = parse_json(text_data or "")
        match message.get("type") if isinstance(message, dict) else None:
            case "UpdateConfiguration":
                protection.refuse_unread(message, Update)
                await self._update(self.engine, validate(Update, message))
            case "ForceEndpoint":
                await self.engine.force_endpoint()
            case "KeepAlive":
                await self.engine.keep_alive()
            case "Terminate":
                await self.engine.finish()
                seconds = {"audio": self.audio_ms / 1000, "session": time.monotonic() - self.opened}
                await self._end(
                    {
                        "type": "Termination",
                        **{f"{k}_duration_seconds": round(v) for k, v in seconds.items()},
                    },
                    1000,
                )
            case _:
                raise StreamError(
                    Code.BAD_MESSAGE,
                    "The type is UpdateConfiguration, ForceEndpoint, KeepAlive or Terminate.",
                )

    async def _update(self, engine: Engine, update: Update) -> None:
        if update.agent_context and not self.parameters.takes_context:
            update.agent_context = None
            await self._send(
                {
                    "type": "Warning",
                    "warning_code": Code.BAD_MESSAGE,
                    "warning": f"{_NO_CONTEXT} It was dropped.",
                }
            )
        self.carryover.add(update.agent_context, by_agent=True)
        await engine.update(update)

    async def _heard(self, message: dict[str, Any]) -> None:
        if message.get("end_of_turn"):
            message["carried"] = self.carryover.entries
            self.carryover.add(message.get("transcript"))
        await self._send(message)

    async def _send(self, message: dict[str, Any]) -> None:
        if not self.over:
            try:
                await self.send(json_line(message))
            except OSError:  # the client has gone
                self.over = True

    async def _fail(self, error: StreamError) -> None:
        await self._end(
            {"type": "Error", "error_code": error.code, "error": str(error)}, error.code
        )

    async def _end(self, message: dict[str, Any], code: int) -> None:
        await self._send(message)
        if not self.over:
            self.over = True
            await self.close(code)
        await self._release()

    async def _release(self) -> None:
        open_streams.discard(self)
        for timer in filter(None, (self.timer, self.idle_timer)):
            timer.cancel()
        if self.watch:
            self.watch.cancel()
        engine, self.engine = self.engine, None
        if engine:
            await engine.close()
