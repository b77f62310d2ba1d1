"""The engine: a version and its messages in, typed events out.

It knows no request and no stored conversation. Events are pushed to a callback and not yielded,
so that a cancelled run can still report the tokens that it spent.
"""

import asyncio
from collections.abc import Sequence

from pydantic_ai import messages as ai
from pydantic_ai.settings import ModelSettings

from agents.engine import events, prompt, suggestions, tool_calls
from agents.engine.answer import Answer
from agents.engine.events import Ending, Event
from agents.engine.messages import ChatMessage, ToolUse
from agents.engine.model_call import Emit, ModelCall
from agents.engine.spec import AgentSpec
from agents.engine.tool_calls import Tool
from agents.providers.failures import ProviderFailure
from agents.providers.kinds import Kind
from dashboard.text import clean

MAX_SECONDS = 15 * 60


class Run:
    def __init__(
        self,
        spec: AgentSpec,
        messages: Sequence[ChatMessage],
        listener: Emit,
        tools: Sequence[Tool] = (),
    ) -> None:
        self.spec = spec
        self.messages = messages
        self.listener = listener
        self.tools = {tool.name: tool for tool in tools}
        self.answer = Answer()

    def emit(self, event: Event) -> None:
        self.answer.add(event)
        self.listener(event)

    async def to_end(self) -> Answer:
        """Never raises for a provider's or a tool's failure: `Ended` tells."""
        try:
            async with asyncio.timeout(MAX_SECONDS):
                self.emit(events.Ended(await self._steps()))
        except ProviderFailure as failure:
            self.emit(events.Ended(Ending.ERROR, failure.message, failure.detail))
        except TimeoutError:
            message = f"The answer was not finished after {MAX_SECONDS // 60} minutes."
            self.emit(events.Ended(Ending.ERROR, message))
        if self.spec.config.suggestions.enabled and self.answer.ending == Ending.STOP:
            so_far = [*self.messages, ChatMessage(role="assistant", parts=self.answer.parts)]
            if found := await suggestions.suggest(self.spec, so_far, self.emit):
                self.emit(events.Suggested(found))
        return self.answer

    async def _steps(self) -> Ending:
        spec = self.spec
        history = prompt.build(self.messages)
        definitions = [tool.definition() for tool in self.tools.values()]
        self.emit(events.Prompted(prompt.outline(spec.instructions, history), list(self.tools)))
        call_ids = {p.call_id for m in self.messages for p in m.parts if isinstance(p, ToolUse)}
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
            # A call that a limit cut short is incomplete, and is not run.
            calls = reply.response.tool_calls if reply.ending == Ending.STOP else []
            if not calls:
                self.emit(events.StepFinished(reply.ending, reply.usage))
                return reply.ending
            uses = [tool_calls.requested(call, call_ids) for call in calls]
            for use in uses:
                self.emit(events.ToolCalled(use))
            answered = await asyncio.gather(*map(self._execute, uses))
            self.emit(events.StepFinished(Ending.TOOL_CALLS, reply.usage))
            history += [_sendable(reply.response), prompt.results(answered)]
        return Ending.MAX_ITERATIONS

    async def _execute(self, use: ToolUse) -> ToolUse:
        answered = await tool_calls.execute(use, self.tools)
        self.emit(events.ToolAnswered(answered))
        return answered


def _sendable(response: ai.ModelResponse) -> ai.ModelResponse:
    """The provider's own response goes back to it, because its reasoning is signed."""
    for part in response.parts:
        if isinstance(part, ai.TextPart | ai.ThinkingPart):
            part.content = clean(part.content)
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
