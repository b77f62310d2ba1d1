"""Runs the tools that a model asked for. A tool's failure is a result, never the turn's failure."""

from __future__ import annotations

import asyncio
import json
import logging
import re
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any

from agents.engine.messages import ToolUse, new_id
from agents.providers.library import ai
from dashboard.errors import Refusal
from dashboard.language.text import clean
from dashboard.validation import clean_json, parse_json

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS: float = 10
MAX_OUTPUT_CHARACTERS = 30_000


class ToolError(Exception):
    """Its message is what the model is told."""


class Unsent(ToolError):
    """The call never reached the tool, so it is safe to make again."""


class Unanswered(ToolError):
    """The call may have been carried out."""


@dataclass(frozen=True)
class Tool:
    name: str
    description: str
    parameters: dict[str, Any]
    # None for a tool that the client runs.
    call: Callable[[dict[str, Any]], Awaitable[Any]] | None
    needs_approval: bool = False
    # Its result tells the user nothing, so a model that has already answered need say no more.
    only_acts: bool = False
    # Once it has run, the answer ends with these words for its result, and no further model call.
    last_words: Callable[[Any], str] | None = None
    # It may change something outside Greenroom.
    is_action: bool = False
    # The engine never reads them, and leaves them to its `Overseer`.
    rules: Any = None
    # Makes the same tool, which sends this key so that its server can tell a repeat.
    with_key: Callable[[str], Tool] | None = None
    # It calls the samples' pretend shop. Only such a tool may be called by Quotes' script.
    is_pretend: bool = False
    # It counts as an action only because nothing says that it is none.
    may_only_read: bool = False

    def definition(self) -> ai.ToolDefinition:
        return ai.ToolDefinition(
            name=self.name,
            description=self.description,
            parameters_json_schema=self.parameters,
            strict=False,
            metadata={"is_pretend": True} if self.is_pretend else None,
        )


def separate(response: ai.ModelResponse, names: Collection[str]) -> None:
    """Some servers number every call 0, which runs their names and arguments together."""
    parts: list[ai.ModelResponsePart] = []
    name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    for part in response.parts:
        if isinstance(part, ai.ToolCallPart) and isinstance(part.args, str) and names:
            arguments, called = _values_in(part.args), re.findall(name, part.tool_name)
            if (
                len(arguments) > 1
                and "".join(called) == part.tool_name
                and len(called) in {1, len(arguments)}
            ):
                parts += map(ai.ToolCallPart, cycle(called), arguments)
                continue
        parts.append(part)
    response.parts = parts


def _values_in(text: str) -> list[str]:
    values = []
    while text := text.strip():
        try:
            end = json.JSONDecoder().raw_decode(text)[1]
        except (ValueError, RecursionError):
            return []
        values.append(text[:end])
        text = text[end:]
    return values


def requested(call: ai.ToolCallPart, taken: set[str]) -> ToolUse:
    """Reads a call, however the server shaped it, and mends it in place for the next request."""
    # Some servers give every call the same ID.
    if not call.tool_call_id or call.tool_call_id in taken:
        call.tool_call_id = new_id("call_")
    taken.add(call.tool_call_id)
    arguments: Any = call.args or {}
    try:
        for _ in range(2):  # Some encode the arguments twice.
            if isinstance(arguments, str):
                arguments = parse_json(arguments)
    except Refusal:
        arguments = clean(arguments)
    arguments = clean_json({} if arguments is None else arguments)
    call.args = arguments if isinstance(arguments, dict) else {}
    return ToolUse(call_id=clean(call.tool_call_id), name=clean(call.tool_name), input=arguments)


async def execute(use: ToolUse, tools: Mapping[str, Tool]) -> ToolUse:
    started, tool = time.monotonic(), tools.get(use.name)
    outcome = None
    try:
        if tool and not isinstance(use.input, dict):
            raise ToolError("The arguments must be a JSON object.")
        if tool is None or tool.call is None:
            raise ToolError(f"There is no tool named {use.name}.")
        async with asyncio.timeout(TIMEOUT_SECONDS):
            state, output = "done", within_limit(clean_json(await tool.call(use.input)))
    except ToolError as error:
        state, output = "error", within_limit(clean(str(error)))
        outcome = {Unsent: "unsent", Unanswered: "unknown"}.get(type(error))
    except Refusal as refusal:
        state, output = "error", refusal.message
    except TimeoutError:
        state, output = "error", f"The tool did not answer within {TIMEOUT_SECONDS:g} seconds."
        outcome = "unknown"
    except Exception:
        logger.exception("A tool failed")
        state, output = "error", "The tool failed."
        outcome = "unknown"
    duration = round((time.monotonic() - started) * 1000)
    ended = {"state": state, "output": output, "duration_ms": duration}
    return use.model_copy(update=ended | {"outcome": outcome if tool and tool.is_action else None})


def within_limit(output: Any) -> Any:
    text = output if isinstance(output, str) else json.dumps(output, ensure_ascii=False)
    if len(text) <= MAX_OUTPUT_CHARACTERS:
        return output
    mark = f"[Cut: the first {MAX_OUTPUT_CHARACTERS:,} of {len(text):,} characters]"
    return f"{text[:MAX_OUTPUT_CHARACTERS]}\n{mark}"
