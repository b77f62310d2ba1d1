"""The UI message stream of AI SDK 5, which later versions read too.

Version 5.0.0 throws on any key that it does not know, so nothing optional is ever added to a part.
"""

from collections.abc import Iterator
from typing import Any

from agents.engine import events, sources
from agents.engine.events import Ending, Event
from agents.engine.messages import Reasoning, Source, SourceList, StepStart, Text, ToolUse
from agents.tools.config import ToolConfig
from conversations.answering.turns.turn import Turn
from conversations.channels.agent_studio import comparing
from conversations.channels.streaming import SSE_HEADERS, SSE_HEARTBEAT
from dashboard.language.text import json_line

Chunk = dict[str, Any]
_FLAGS = {
    "algolia_grouped_results": "groupedResultsEnabled",
    "algolia_display_results": "displayResultsEnabled",
}


def _frame(chunk: Chunk) -> str:
    return f"data: {json_line(chunk)}\n\n"


class AiSdk5:
    headers = {**SSE_HEADERS, "x-vercel-ai-ui-message-stream": "v1"}
    heartbeat = SSE_HEARTBEAT

    def __init__(self, turn: Turn) -> None:
        self.turn = turn
        self.config = turn.spec.config
        # With one, the InstantSearch widget leaves a search's own hits to the groups.
        tools = [tool.type for tool in turn.spec.tools if isinstance(tool, ToolConfig)]
        self._flags = {_FLAGS[kind]: True for kind in tools if kind in _FLAGS}
        self._blocks = 0
        self._open = ""  # "text", "reasoning" or nothing

    def opening(self) -> str:
        flags = {"messageMetadata": self._flags} if self._flags else {}
        start = _frame({"type": "start", "messageId": self.turn.answer_id, **flags})
        echo = comparing.echo(self.turn.request.messages[-1])
        return start + _frame(echo) if echo else start

    def encode(self, batch: list[Event]) -> str:
        return "".join(_frame(chunk) for event in batch for chunk in self._chunks(event))

    def closing(self) -> str:
        done = "data: [DONE]\n\n"
        if self.turn.answer.ending in {Ending.ERROR, Ending.INTERRUPTED}:
            return done
        metadata = self._metadata()
        return (
            _frame({"type": "finish", **({"messageMetadata": metadata} if metadata else {})}) + done
        )

    def whole(self) -> dict[str, Any]:
        answer = self.turn.answer
        parts: list[Chunk] = []
        for part in answer.parts:
            if isinstance(part, ToolUse):
                parts += self._tool_parts(part)
            elif isinstance(part, SourceList):
                parts += self._chunks(events.Sourced(part.sources))
            elif isinstance(part, StepStart | Text) or (
                isinstance(part, Reasoning) and self.config.send_reasoning
            ):
                parts.append(part.model_dump(exclude={"echo"}))
        parts += [_data(name, data) for name, data in answer.notices.items()]
        if answer.suggestions:
            parts.append(_suggestions(answer.suggestions))
        message = {"id": self.turn.answer_id, "role": "assistant", "parts": parts}
        return {**message, "metadata": metadata} if (metadata := self._metadata()) else message

    def _metadata(self) -> dict[str, Any]:
        answer, metadata = self.turn.answer, dict[str, Any](self._flags)
        if self.config.send_usage:
            metadata["usage"] = {
                "inputTokens": answer.input_tokens,
                "outputTokens": answer.output_tokens,
                "totalTokens": answer.input_tokens + answer.output_tokens,
            }
        if answer.ending not in {Ending.STOP, Ending.TOOL_CALLS}:
            metadata["finishReason"] = answer.ending.replace("_", "-")
        return metadata

    def _chunks(self, event: Event) -> Iterator[Chunk]:
        match event:
            case events.TextDelta(text):
                yield from self._delta("text", text)
            case events.ReasoningDelta(text) if self.config.send_reasoning:
                yield from self._delta("reasoning", text)
            case events.StepStarted():
                yield {"type": "start-step"}
            case events.ToolCalled(use):
                yield from self._close()
                call = {**_identity(use), "toolName": use.name}
                yield {"type": "tool-input-start", **call}
                yield {"type": "tool-input-available", **call, "input": use.input}
                if use.state == "approval":
                    yield self._approval(use)
            case events.Sourced(used) if cited := sources.evidences(used):
                yield from (_source(source) for source in used if source.cited)
                yield {"type": "data-evidences", "data": {"evidences": cited}}
            case events.ToolAnswered(use):
                yield self._outcome(use)
            case events.StepFinished():
                yield from self._close()
                yield {"type": "finish-step"}
            case events.Suggested(suggestions):
                yield _suggestions(suggestions)
            case events.Notice(name, data):
                yield _data(name, data)
            case events.Ended(Ending.ERROR, error):
                yield from self._close()
                yield {"type": "error", "errorText": error}

    def _approval(self, use: ToolUse) -> Chunk:
        request = {"toolCallId": use.call_id, "toolName": use.name, "args": use.input}
        return {"type": "data-tool-approval", "data": request}

    def _outcome(self, use: ToolUse) -> Chunk:
        if use.state == "error":
            return {"type": "tool-output-error", **_identity(use), "errorText": use.output}
        return {"type": "tool-output-available", **_identity(use), "output": use.output}

    def _tool_parts(self, use: ToolUse) -> list[Chunk]:
        return [tool_part(use), *([self._approval(use)] if use.state == "approval" else [])]

    def _delta(self, kind: str, text: str) -> Iterator[Chunk]:
        if self._open != kind:
            yield from self._close()
            self._open, self._blocks = kind, self._blocks + 1
            yield {"type": f"{kind}-start", "id": str(self._blocks)}
        yield {"type": f"{kind}-delta", "id": str(self._blocks), "delta": text}

    def _close(self) -> Iterator[Chunk]:
        if self._open:
            yield {"type": f"{self._open}-end", "id": str(self._blocks)}
            self._open = ""


def _identity(use: ToolUse) -> Chunk:
    # Unless a tool is marked as ours, clients try to run it and post the turn again.
    return {"toolCallId": use.call_id, **({} if use.by_client else {"providerExecuted": True})}


def tool_part(use: ToolUse) -> Chunk:
    part = {"type": f"tool-{use.name}", **_identity(use), "input": use.input}
    if use.state == "error":
        return {**part, "state": "output-error", "errorText": use.output}
    if use.state == "done":
        return {**part, "state": "output-available", "output": use.output}
    return {**part, "state": "input-available"}


def _source(source: Source) -> Chunk:
    """Its ID is the N of the [[N]] that cites it."""
    named = {"sourceId": str(source.number), "title": source.title}
    if source.url.startswith(("http://", "https://")):
        return {"type": "source-url", **named, "url": source.url}
    return {"type": "source-document", **named, "mediaType": "text/plain"}


def _data(name: str, data: object) -> Chunk:
    return {"type": f"data-{name}", "data": data}


def _suggestions(suggestions: list[str]) -> Chunk:
    return _data("suggestions", {"suggestions": suggestions})
