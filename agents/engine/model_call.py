"""One streamed call to a model: its retries, its usage and its failures."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from django.conf import settings

from agents.engine import events, prompt
from agents.engine.events import Ending, Event, Usage
from agents.engine.thinking import TAG, Untagged
from agents.engine.tokens import estimate_tokens as estimate_tokens
from agents.providers import clients, prices, traits
from agents.providers.failures import EmptyStream, EndedEarly, explain
from agents.providers.kinds import Kind
from agents.providers.library import ai
from agents.providers.models import Connection
from agents.providers.shortcut import Shortcut
from dashboard.language.text import clean

logger = logging.getLogger(__name__)

Emit = Callable[[Event], None]

RETRIES = 2
LONGEST_WAIT_SECONDS = 5
_ENDINGS = {"length": Ending.LENGTH, "content_filter": Ending.CONTENT_FILTER}
# How DeepSeek, vLLM and Gemini end an answer that they did not finish.
_GAVE_UP = ("insufficient_system_resource", "aborted", "abort", "error", "OTHER")


@dataclass
class Reply:
    response: ai.ModelResponse
    ending: Ending
    usage: Usage

    @property
    def refusal(self) -> str | None:
        """The words with which the model declined, which may be none. None if it did not."""
        details = self.response.provider_details or {}
        if "refusal" in details or details.get("finish_reason") == "refusal":
            return clean(str(details.get("refusal") or ""))
        return None


@dataclass
class ModelCall:
    connection: Connection
    model: str
    instructions: str
    history: Sequence[ai.ModelMessage]
    emit: Emit
    options: ai.ModelSettings = field(default_factory=lambda: ai.ModelSettings())
    tools: list[ai.ToolDefinition] = field(default_factory=list)
    # A call on the side reports what it spent, and keeps its words to itself.
    answering: bool = True
    retries: int = RETRIES
    # Called when the model begins a tool call, for which there is no event until it is complete.
    began: Callable[[], None] | None = None
    # Our estimate for the files in the history.
    file_tokens: int = 0

    _stream: ai.models.StreamedResponse | None = field(default=None, init=False)
    _said: list[str] = field(default_factory=list, init=False)
    _half_character: str = field(default="", init=False)
    _untagged: Untagged | None = field(default=None, init=False)

    @property
    def has_spoken(self) -> bool:
        return bool(self._said)

    async def run(self) -> Reply:
        """Raises ProviderFailure. It tries again only while the user has seen nothing."""
        retries = 0
        while True:
            self._stream = None
            try:
                return await self._attempt()
            except asyncio.CancelledError:
                self._spend(complete=False)
                raise
            except Exception as error:
                failure = explain(error, self.connection, self.model)
                logger.warning("%s (%s)", failure.message, type(error).__name__)
                wait = failure.retry_after
                if self._said or (self._stream and self._stream.get().parts):
                    self._spend(complete=False)
                if (
                    self._said
                    or retries == self.retries
                    or wait is None
                    or wait > LONGEST_WAIT_SECONDS
                ):
                    raise failure from error
            retries += 1
            await asyncio.sleep(min(wait * retries, LONGEST_WAIT_SECONDS))

    async def _attempt(self) -> Reply:
        if self.connection.kind == Kind.COMPATIBLE:
            self._untagged = Untagged(traits.of(self.connection, self.model).thinks_untagged)
        shortcut = Shortcut(partial(self._say, is_answer=True))
        try:
            with shortcut.offered():
                response = await self._listen(shortcut)
        except ai.ModelEmptyResponseError as error:
            raise EmptyStream if shortcut.opened else error from None
        ending = self._ending(response)
        self._settle_thinking(response, ending)
        return Reply(response, ending, self._spend(complete=True))

    async def _listen(self, shortcut: Shortcut) -> ai.ModelResponse:
        model = await clients.model_for(self.connection, self.model)
        from pydantic_ai.direct import model_request_stream

        instructions = [ai.InstructionPart(self.instructions)] if self.instructions else None
        options = clients.fitted(self.connection, self.options)
        has_text = False
        async with model_request_stream(
            model,
            self.history,
            model_settings={"timeout": settings.PROVIDER_TIMEOUT_SECONDS, **options},
            model_request_parameters=ai.models.ModelRequestParameters(
                function_tools=self.tools, instruction_parts=instructions
            ),
            instrument=False,
        ) as self._stream:
            async for event in self._stream:
                match event:
                    case ai.PartStartEvent(part=ai.TextPart(text) as part):
                        # Each phase of a reply is a message of its own.
                        if has_text and "phase" in (part.provider_details or {}):
                            self._say("\n\n", is_answer=True)
                        has_text = True
                        shortcut.came_the_long_way(text)
                    case ai.PartDeltaEvent(delta=ai.TextPartDelta(text)):
                        shortcut.came_the_long_way(text)
                    case ai.PartStartEvent(part=ai.ToolCallPart()) if self.began:
                        self.began()
                    case ai.PartStartEvent(part=ai.ThinkingPart(content=thought)):
                        self._say(thought, is_answer=False)
                    case ai.PartDeltaEvent(delta=ai.ThinkingPartDelta(content_delta=more)):
                        self._say(more, is_answer=False)
        return self._stream.get()

    def _say(self, text: str | None, is_answer: bool) -> None:
        text, self._half_character = self._half_character + (text or ""), ""
        # Some servers split an emoji between two chunks.
        if text and "\ud800" <= text[-1] <= "\udbff":
            text, self._half_character = text[:-1], text[-1]
        if not text:
            return
        self._said.append(text := clean(text))
        if is_answer:
            self._tell(self._untagged.read(text) if self._untagged else [events.TextDelta(text)])
        else:
            self._tell(self._untagged.stop() if self._untagged else [])
            self._tell([events.ReasoningDelta(text)])

    def _tell(self, news: Iterable[Event]) -> None:
        for event in news:
            if self.answering:
                self.emit(event)

    def _settle_thinking(self, response: ai.ModelResponse, ending: Ending) -> None:
        if not (untagged := self._untagged):
            return
        if untagged.expected and untagged.watching and ending == Ending.LENGTH:
            self._tell(untagged.read(TAG))  # It was cut off while it was still thinking.
        self._tell(untagged.stop())
        if untagged.found != untagged.expected and response.text:
            traits.learn(self.connection, self.model, thinks_untagged=untagged.found)
        if untagged.found:
            answer = (response.text or "").partition(TAG)[2].lstrip()
            response.parts = [ai.TextPart(answer), *response.tool_calls]

    def _ending(self, response: ai.ModelResponse) -> Ending:
        if self.connection.kind == Kind.QUOTES:
            cut = len(self._said) == self.options.get("max_tokens")
            return Ending.LENGTH if cut else Ending.STOP
        reason = response.finish_reason
        theirs = (response.provider_details or {}).get("finish_reason")
        if reason == "error" or theirs in _GAVE_UP or not (reason or theirs):
            raise EndedEarly
        return _ENDINGS.get(reason or "", Ending.STOP)

    def _spend(self, *, complete: bool) -> Usage:
        """Reports the provider's own counts, and estimates any that it did not get to send."""
        reported = self._stream.get() if self._stream else ai.ModelResponse([])
        sent, received = reported.usage.input_tokens, reported.usage.output_tokens
        estimated = not (complete and sent) or self.connection.kind == Kind.QUOTES
        if not sent or self.connection.kind == Kind.QUOTES:
            pairs = prompt.outline(self.instructions, self.history)
            tools = [f"{t.name}{t.description}{t.parameters_json_schema}" for t in self.tools]
            tools = [] if self.connection.kind == Kind.QUOTES else tools
            sent = sum(estimate_tokens(text) + 4 for text in [*tools, *(t for _, t in pairs)])
            sent += self.file_tokens
        if self.connection.kind == Kind.QUOTES:
            received = len(self._said)
        elif estimated:
            calls = "".join(f"{call.tool_name}{call.args}" for call in reported.tool_calls)
            received = max(received, estimate_tokens("".join(self._said) + calls))
        cached = reported.usage.cache_read_tokens, reported.usage.cache_write_tokens
        cost = prices.cost(self.connection, self.model, sent, received, *cached)
        usage = Usage(self.model, sent, received, cost, estimated)
        self.emit(events.Spent(usage, self.answering))
        return usage
