"""What a provider wants back from its own reply: reasoning, signatures and a message's phase.

It is kept in the `StepStart` of the call that produced it, so it lives and dies with the message.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from django.core.cache.backends.locmem import LocMemCache
from pydantic import BaseModel, ValidationError

from agents.engine.messages import ChatMessage, Part, StepStart, ToolUse
from agents.providers.library import ai
from dashboard.storage.encryption import fingerprint
from dashboard.validation import clean_json

# For an answer that waits for a client's tool or an approval, and is stored nowhere.
_waiting = LocMemCache("echoes", {"TIMEOUT": 15 * 60, "OPTIONS": {"MAX_ENTRIES": 2000}})


class _Piece(BaseModel):
    kind: Literal["thinking", "text", "call"]
    id: str | None = None
    provider_name: str | None = None
    provider_details: dict[str, Any] | None = None
    thought: str = ""
    signature: str | None = None
    # Of a text, whose words the message itself holds.
    length: int = 0
    call_id: str = ""

    def marks(self) -> dict[str, Any]:
        return self.model_dump(include={"id", "provider_name", "provider_details"})


class Echo(BaseModel):
    # No other provider or model is given it.
    author: str
    provider_name: str | None = None
    reasoning_details: list[Any] | None = None
    pieces: list[_Piece]

    @classmethod
    def of(cls, response: ai.ModelResponse, author: str) -> dict[str, Any] | None:
        """None when the plain message says it all."""
        calls = bool(response.tool_calls)
        pieces = [
            piece
            for part in response.parts
            if (piece := _piece(part)) and (calls or piece.kind == "text")
        ]
        details = (response.provider_details or {}).get("reasoning_details") if calls else None
        marked = any(p.kind == "thinking" or p.provider_details for p in pieces)
        if not (details or (marked and calls) or any(map(_phase, pieces))):
            return None
        echo = cls(
            author=author,
            provider_name=response.provider_name,
            reasoning_details=details,
            pieces=pieces,
        )
        return dict(clean_json(echo.model_dump(exclude_defaults=True)))

    @classmethod
    def in_step(cls, step: Sequence[Part], author: str) -> Echo | None:
        stored = step[0].echo if step and isinstance(step[0], StepStart) else None
        try:
            echo = cls.model_validate(stored) if stored else None
        except ValidationError:
            return None
        calls = sum(isinstance(part, ToolUse) and part.answered for part in step)
        fits = echo and echo.author == author and len(echo.call_ids()) == calls
        return echo if fits else None

    def call_ids(self) -> list[str]:
        return [piece.call_id for piece in self.pieces if piece.kind == "call"]

    def for_a_later_turn(self) -> Echo:
        """Signed reasoning holds only within its turn. DeepSeek wants its own back for good."""
        pieces = [
            piece.model_copy(update={"id": None}) if piece.kind != "thinking" else piece
            for piece in self.pieces
            if piece.kind != "thinking" or piece.id == "reasoning_content"
        ]
        return self.model_copy(update={"pieces": pieces})

    def response(self, text: str, calls: Sequence[ai.ToolCallPart]) -> ai.ModelResponse:
        return ai.ModelResponse(
            list(self._parts(text, iter(calls))),
            provider_name=self.provider_name,
            provider_details={"reasoning_details": self.reasoning_details},
        )

    def _parts(self, text: str, calls: Iterator[ai.ToolCallPart]) -> Iterator[ai.ModelResponsePart]:
        texts = [piece for piece in self.pieces if piece.kind == "text"]
        if text and not texts:
            yield ai.TextPart(text)
        for piece in self.pieces:
            if piece.kind == "thinking":
                yield ai.ThinkingPart(piece.thought, signature=piece.signature, **piece.marks())
            elif piece.kind == "call":
                call = next(calls)
                yield ai.ToolCallPart(call.tool_name, call.args, call.tool_call_id, **piece.marks())
            else:
                end = len(text) if piece is texts[-1] else piece.length
                if text[:end].strip():
                    yield ai.TextPart(text[:end], **piece.marks())
                text = text[end:].removeprefix("\n\n")


def _phase(piece: _Piece) -> object:
    return (piece.provider_details or {}).get("phase")


def _piece(part: ai.ModelResponsePart) -> _Piece | None:
    own: dict[str, Any]
    match part:
        case ai.ThinkingPart():
            own = {"kind": "thinking", "thought": part.content, "signature": part.signature}
        case ai.TextPart():
            own = {"kind": "text", "length": len(part.content)}
        case ai.ToolCallPart():
            own = {"kind": "call", "call_id": part.tool_call_id}
        case _:
            return None
    # Built unchecked, because a thought may hold half a character until it is cleaned.
    return _Piece.model_construct(
        id=part.id, provider_name=part.provider_name, provider_details=part.provider_details, **own
    )


def hold(messages: Sequence[ChatMessage], audience: str) -> None:
    """Keeps the echoes of the last message in memory, until its client comes back with it."""
    for key, step in _keyed_steps(messages, audience):
        if step.echo:
            _waiting.set(key, step.echo)


def restored(messages: Sequence[ChatMessage], audience: str) -> list[Part]:
    """The parts of the last message, with the echoes that were held for it."""
    parts = list(messages[-1].parts)
    if parts and not isinstance(parts[0], StepStart):
        parts.insert(0, StepStart())
    last = messages[-1].model_copy(update={"parts": parts})
    for key, step in _keyed_steps([*messages[:-1], last], audience):
        step.echo = step.echo or _waiting.get(key)
    return parts


def _keyed_steps(messages: Sequence[ChatMessage], audience: str) -> Iterator[tuple[str, StepStart]]:
    """Some servers give every call the same ID, so a key also holds all that the user said."""
    said = [message.text for message in messages if message.role == "user"]
    step = None
    for part in messages[-1].parts:
        if isinstance(part, StepStart):
            step = part
        elif isinstance(part, ToolUse) and step:
            yield fingerprint("echo", json.dumps([audience, said, part.call_id, part.name])), step
            step = None
