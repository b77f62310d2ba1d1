"""Transcribes on this machine. Whisper invents text for noise, so it only hears what the VAD passes."""

import asyncio
import importlib
import logging
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from django.conf import settings

from conversations.channels.voice import protection
from conversations.channels.voice.carryover import Carryover
from conversations.channels.voice.protocol import Code, Parameters, Send, StreamError, Update

logger = logging.getLogger(__name__)

MIN_SILENCE_MS, MAX_SILENCE_MS = 480, 1280
_FRAME_MS = 32
_LEAD_FRAMES = 8  # kept before and after the speech
_MIN_SPEECH_FRAMES = 4
_PARTIAL_EVERY_FRAMES = 30
_MAX_FRAMES = 900  # Whisper hears 30 seconds at a time
_STARTS, _GOES_ON = 0.5, 0.35

# One decode at a time, off the event loop, so that speech cannot starve text chats.
_decoder = ThreadPoolExecutor(1, "whisper")


class LocalEngine:
    def __init__(self, parameters: Parameters, carryover: Carryover, send: Send) -> None:
        self.parameters, self.carryover, self.send = parameters, carryover, send
        self.recent: deque[Any] = deque(maxlen=_LEAD_FRAMES)
        self.heard = self.order = 0
        self.drafting: asyncio.Task[None] | None = None
        self.drafted = False
        self._reset()

    def _reset(self) -> None:
        self.frames: list[Any] = []
        self.speech = self.silence = self.drafted_at = 0
        # The turn as it was decoded at the present pause.
        self.settled: list[Any] | None = None

    async def start(self) -> None:
        self.whisper = await asyncio.to_thread(
            importlib.import_module, "conversations.channels.voice.whisper"
        )
        try:
            await asyncio.get_running_loop().run_in_executor(
                _decoder, self.whisper.model, settings.SPEECH_MODEL
            )
        except (OSError, ValueError, RuntimeError):
            logger.exception("The speech model could not be loaded")
            raise StreamError(
                Code.UNAVAILABLE, "The speech model cannot be loaded. Check GREENROOM_SPEECH_MODEL."
            ) from None
        self.listener = await asyncio.to_thread(self.whisper.Listener, self.parameters)

    async def hear(self, chunk: bytes) -> None:
        for frame, chance in await asyncio.to_thread(self.listener.frames, chunk):
            self.heard += 1
            if self.frames:
                await self._go_on(frame, chance)
            elif chance >= _STARTS:
                self.frames, self.speech = [*self.recent, frame], 1
            self.recent.append(frame)

    async def _go_on(self, frame: Any, chance: float) -> None:
        self.frames.append(frame)
        if chance >= _GOES_ON:
            self.speech, self.silence, self.settled = self.speech + 1, 0, None
        else:
            self.silence += 1
        shortest, longest = self.parameters.min_turn_silence, self.parameters.max_turn_silence
        pause = self.silence * _FRAME_MS
        if len(self.frames) >= _MAX_FRAMES or (
            pause and pause >= (MAX_SILENCE_MS if longest is None else longest)
        ):
            await self.force_endpoint()
        elif pause and pause >= (MIN_SILENCE_MS if shortest is None else shortest):
            # A short pause ends a turn that reads as finished. Any other gets the longer one.
            words = await self._settle()
            if not words or words[-1].text.endswith(tuple(".?!。？！")):
                await self.force_endpoint()
        elif (
            not pause
            and self.parameters.include_partial_turns is not False
            and self.speech - self.drafted_at >= _PARTIAL_EVERY_FRAMES
            and not self._is_drafting()
        ):
            self.drafted_at = self.speech
            self.drafting = asyncio.create_task(self._draft(list(self.frames), self.heard))

    def _is_drafting(self) -> bool:
        return bool(self.drafting and not self.drafting.done())

    async def _decode(self, frames: list[Any], *, quickly: bool) -> list[Any]:
        work = partial(
            self.whisper.transcribe, frames, self.carryover.prompt(self.parameters), quickly=quickly
        )
        return list(await asyncio.get_running_loop().run_in_executor(_decoder, work))

    async def _draft(self, frames: list[Any], heard: int) -> None:
        if words := await self._decode(frames, quickly=True):
            self.drafted = True
            await self._send_turn(words, heard - len(frames), final=False)

    async def _settle(self) -> list[Any]:
        if self.drafting:
            await self.drafting
        if self.settled is None:
            spoken = self.frames[: len(self.frames) - max(0, self.silence - _LEAD_FRAMES)]
            enough = self.speech >= _MIN_SPEECH_FRAMES
            self.settled = await self._decode(spoken, quickly=False) if enough else []
        return self.settled

    async def force_endpoint(self) -> None:
        words = await self._settle()
        if words or self.drafted:
            await self._send_turn(words, self.heard - len(self.frames), final=True)
            self.order, self.drafted = self.order + 1, False
        self.recent.clear()
        self._reset()

    async def _send_turn(self, words: list[Any], first_frame: int, *, final: bool) -> None:
        offset = first_frame * _FRAME_MS
        await self.send(
            {
                "type": "Turn",
                "turn_order": self.order,
                "turn_is_formatted": final,
                "end_of_turn": final,
                "transcript": self.carryover.rewrite(" ".join(word.text for word in words)),
                "end_of_turn_confidence": float(final),
                "words": [
                    {
                        "text": word.text,
                        "start": offset + word.start_ms,
                        "end": offset + word.end_ms,
                        "confidence": word.confidence,
                        "word_is_final": final,
                    }
                    for word in words
                ],
            }
        )

    async def update(self, update: Update) -> None:
        protection.refuse_locally(update)
        self.parameters = self.parameters.model_copy(update=update.model_dump(exclude_none=True))

    async def keep_alive(self) -> None:
        """Nothing here times out while it is idle."""

    async def finish(self) -> None:
        await self.force_endpoint()

    async def close(self) -> None:
        if self.drafting:
            self.drafting.cancel()
