"""The engine: a version, messages and context in, typed events out.

It knows no request and no stored conversation. Events are pushed to a callback and not yielded,
so that a cancelled run can still report the tokens that it spent.
"""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pydantic_ai import messages as ai
from pydantic_ai.settings import ModelSettings

from agents.engine import approvals, events, prompt, suggestions, tool_calls
from agents.engine.answer import Answer
from agents.engine.events import Ending, Event
from agents.engine.messages import ChatMessage, Part, ToolUse
from agents.engine.model_call import Emit, ModelCall
from agents.engine.sources import Sources
from agents.engine.spec import AgentSpec
from agents.engine.tool_calls import Tool
from agents.providers.failures import ProviderFailure
from agents.providers.kinds import Kind
from dashboard.language.text import clean

MAX_SECONDS = 15 * 60


@dataclass
class Briefing:
    """What one run is given, besides the agent."""

    messages: Sequence[ChatMessage]
    sources: Sources = field(default_factory=Sources)
    memories: Sequence[str] = ()
    # An answer that stopped for a client's tool or an approval, and now goes on.
    resumed: Sequence[Part] = ()
    decisions: Mapping[str, bool] = field(default_factory=dict)
    # Whom a request for approval is put to.
    audience: str = ""


class Run:
    def __init__(self, spec: AgentSpec, briefing: Briefing, listener: Emit) -> None:
        self.spec = spec
        self.briefing = briefing
        self.listener = listener
        self.tools: dict[str, Tool] = {}
        self.answer = Answer(parts=list(briefing.resumed))

    def emit(self, event: Event) -> None:
        self.answer.add(event)
        self.listener(event)

    async def to_end(self, tools: Sequence[Tool] = ()) -> Answer:
        """Never raises for a provider's or a tool's failure: `Ended` tells."""
        self.tools = {tool.name: tool for tool in tools}
        try:
            async with asyncio.timeout(MAX_SECONDS):
                ended = events.Ended(await self._steps())
        except ProviderFailure as failure:
            ended = events.Ended(Ending.ERROR, failure.message, failure.detail)
        except TimeoutError:
            ended = events.Ended(Ending.ERROR, f"The answer took over {MAX_SECONDS // 60} minutes.")
        if used := self.briefing.sources.used_by(self.answer.parts):
            self.emit(events.Sourced(used))
        self.emit(ended)
        wants_suggestions = self.spec.config.suggestions.enabled and ended.ending == Ending.STOP
        if wants_suggestions and (
            found := await suggestions.suggest(self.spec, self._so_far(), self.emit)
        ):
            self.emit(events.Suggested(found))
        return self.answer

    def _so_far(self) -> list[ChatMessage]:
        return [*self.briefing.messages, ChatMessage(role="assistant", parts=self.answer.parts)]

    async def _steps(self) -> Ending:
        spec, briefing = self.spec, self.briefing
        awaiting = [p for p in briefing.resumed if isinstance(p, ToolUse) and not p.answered]
        await asyncio.gather(*map(self._decide, awaiting))
        history = prompt.build(self._so_far(), briefing.sources.given, briefing.memories)
        shown = prompt.outline(spec.instructions, history)
        self.emit(events.Prompted(shown, list(self.tools), briefing.sources.left_out))
        definitions = [tool.definition() for tool in self.tools.values()]
        call_ids = {p.call_id for m in self._so_far() for p in m.parts if isinstance(p, ToolUse)}
        for _ in range(spec.config.max_iterations):
            self.emit(events.StepStarted())
            reply = await ModelCall(
                spec.connection,
                spec.model,
                spec.instructions,
                history,
                self.emit,
                _options(spec),
                definitions,
            ).run()
            tool_calls.separate(reply.response, self.tools)
            # A call that a limit cut short is incomplete, and is not run.
            calls = reply.response.tool_calls if reply.ending == Ending.STOP else []
            if not calls:
                self.emit(events.StepFinished(reply.ending, reply.usage))
                return reply.ending
            uses = [self._announce(tool_calls.requested(call, call_ids)) for call in calls]
            ours = [use for use in uses if not use.by_client and use.state != "approval"]
            answered = await asyncio.gather(*map(self._execute, ours))
            self.emit(events.StepFinished(Ending.TOOL_CALLS, reply.usage))
            if len(ours) < len(uses):
                return Ending.TOOL_CALLS
            history += [_sendable(reply.response), prompt.results(answered)]
        return Ending.MAX_ITERATIONS

    def _announce(self, use: ToolUse) -> ToolUse:
        tool = self.tools.get(use.name)
        if tool and isinstance(use.input, dict):
            use.by_client = tool.call is None
            if tool.needs_approval:
                use.state, use.call_id = "approval", approvals.new_id(use, self.briefing.audience)
        self.emit(events.ToolCalled(use))
        return use

    async def _decide(self, use: ToolUse) -> None:
        if self.briefing.decisions.get(use.call_id):
            await self._execute(use)
        else:
            denied = {"state": "error", "output": "The user did not approve this call."}
            self.emit(events.ToolAnswered(use.model_copy(update=denied)))

    async def _execute(self, use: ToolUse) -> ToolUse:
        answered = await tool_calls.execute(use, self.tools)
        self.emit(events.ToolAnswered(answered))
        return answered


def _sendable(response: ai.ModelResponse) -> ai.ModelResponse:
    """The provider's own response goes back to it, because its reasoning is signed."""
    for part in response.parts:
        if isinstance(part, ai.TextPart | ai.ThinkingPart):
            part.content = clean(part.content)
    # Anthropic refuses a blank text, even one that it wrote before a tool call.
    response.parts = [
        part for part in response.parts if not isinstance(part, ai.TextPart) or part.content.strip()
    ]
    return response


def _options(spec: AgentSpec) -> ModelSettings:
    config, options = spec.config, ModelSettings()
    if config.temperature is not None:
        options["temperature"] = config.temperature
    if config.max_tokens:
        options["max_tokens"] = config.max_tokens
    # Claude's thinking needs a budget of its own, which a limit on the answer would undercut.
    can_think = spec.connection.kind == Kind.ANTHROPIC and not config.max_tokens
    if config.send_reasoning and (can_think or spec.connection.kind == Kind.GOOGLE):
        options["thinking"] = True
    return options
