"""AssemblyAI's streaming protocol, version 3."""

import json
from collections.abc import Awaitable, Callable
from enum import IntEnum
from typing import Annotated, Any, Literal, Protocol

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

CONTEXT_MODEL = "u3-rt-pro"
_FAMILIES_WITH_CONTEXT = (CONTEXT_MODEL, "universal-3")
CHUNK_MS = (20, 1000)

Send = Callable[[dict[str, Any]], Awaitable[None]]
Silence = Annotated[int, Field(ge=0, le=10_000)]
# A query string holds a list as JSON.
_FromJson = BeforeValidator(lambda given: json.loads(given) if isinstance(given, str) else given)
KeyTerms = Annotated[
    list[str],
    Field(max_length=100),
    # AssemblyAI ignores a longer term, and goes on with the others.
    AfterValidator(lambda terms: [term for term in terms if len(term) <= 50]),
    _FromJson,
]


class Code(IntEnum):
    UNAUTHORIZED = 1008
    UNAVAILABLE = 3005
    BAD_MESSAGE = 3006
    BAD_CHUNK = 3007
    EXPIRED = 3008
    TOO_MANY = 3009


class StreamError(Exception):
    """Sent as an Error, and then the socket closes with its code."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


class Update(BaseModel):
    """What may be set at connection, and changed by UpdateConfiguration."""

    agent_context: str | None = None
    prompt: Annotated[str, Field(max_length=5000)] | None = None
    keyterms_prompt: KeyTerms | None = None
    min_turn_silence: Silence | None = None
    max_turn_silence: Silence | None = None
    filter_profanity: bool | None = None


class Parameters(Update):
    sample_rate: int = Field(16_000, ge=8000, le=96_000)
    encoding: Literal["pcm_s16le", "pcm_mulaw"] = "pcm_s16le"
    speech_model: str = Field(CONTEXT_MODEL, max_length=100)
    redact_pii: bool | None = None
    redact_pii_policies: Annotated[list[str], Field(max_length=100), _FromJson] | None = None
    redact_pii_sub: Literal["hash", "entity_name"] | None = None
    include_partial_turns: bool | None = None
    inactivity_timeout: int | None = Field(None, ge=1, le=3600)
    # Our own addition.
    carryover: bool = True

    @property
    def takes_context(self) -> bool:
        return self.speech_model.startswith(_FAMILIES_WITH_CONTEXT)

    def milliseconds_of(self, chunk: bytes) -> float:
        width = 2 if self.encoding == "pcm_s16le" else 1
        duration = 1000 * len(chunk) / width / self.sample_rate
        if len(chunk) % width or not CHUNK_MS[0] <= duration <= CHUNK_MS[1]:
            raise StreamError(
                Code.BAD_CHUNK,
                f"A chunk holds {CHUNK_MS[0]} to {CHUNK_MS[1]} ms of whole samples, not {duration:.0f} ms.",
            )
        return duration


class Engine(Protocol):
    """Turns one connection's audio into Turn messages, which it passes to its `Send`."""

    async def start(self) -> None: ...
    async def hear(self, chunk: bytes) -> None: ...
    async def update(self, update: Update) -> None: ...
    async def force_endpoint(self) -> None: ...
    async def keep_alive(self) -> None: ...
    async def finish(self) -> None:
        """Sends the last turn."""

    async def close(self) -> None: ...
