"""Follow-up questions. Whatever goes wrong here, the answer is unharmed."""

import asyncio
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import regex

from agents.config.schema import Generation, Suggestions
from agents.engine.messages import ChatMessage, ToolUse
from agents.engine.model_call import Emit, ModelCall
from agents.engine.prompt import as_json
from agents.engine.spec import AgentSpec
from agents.providers import quotes_suggestions
from agents.providers.failures import ProviderFailure
from agents.providers.kinds import Kind
from agents.providers.library import ai
from dashboard.language.text import clean
from dashboard.language.writing import count_characters, count_words, is_question

BUILT_IN_PROMPT = (
    "Suggest what the user of this conversation might ask next. Write each suggestion as the user "
    "would, in the user's language, and repeat nothing that was already asked."
)
_MAX_REPLY = 20_000
_MAX_CHARACTERS = 200
_LIST_MARK = regex.compile(
    r"""^[\s\p{Cf}]*
    (?: (?: [-*+–—] | \d+[.)] | \d{1,2}\ ?[-–] | [a-e\p{Arabic}\p{Hebrew}\p{Thai}가나다라마][.)] ) \s
      | [•・･·●○■▪①-⒛❶-❿] | \d\ufe0f?\u20e3
      | [(（]? (?:\d{1,2}|[一二三四五六七八九十]) [.)．）、။។।] (?!\d)
    ) \s*""",
    regex.VERBOSE,
)
_QUOTED = regex.compile(r"^\p{Quotation_Mark}(.*)\p{Quotation_Mark}$")


async def suggest(spec: AgentSpec, messages: Sequence[ChatMessage], emit: Emit) -> list[str]:
    settings = spec.config.suggestions
    limits = settings.generation
    if spec.connection.kind == Kind.QUOTES:
        asked = [message.text for message in messages if message.role == "user"]
        return _within(limits, quotes_suggestions.follow_ups(spec.instructions, asked))
    instructions = (
        f"{settings.system_prompt.strip() or BUILT_IN_PROMPT}\n\n"
        f"Reply with only a JSON array of {limits.max_count} strings, "
        f"each of at most {limits.max_words} words."
    )
    history = [ai.ModelRequest([ai.UserPromptPart(_transcript(messages, settings))])]
    model = spec.suggestions_model
    try:
        async with asyncio.timeout(limits.timeout_seconds):
            call = ModelCall(spec.connection, model, instructions, history, emit, answering=False)
            reply = await call.run()
    except (TimeoutError, ProviderFailure):
        return []
    return parse(reply.response.text or "", limits)


def _transcript(messages: Sequence[ChatMessage], settings: Suggestions) -> str:
    rows = []
    for message in messages[-settings.context.max_messages :]:
        row: dict[str, Any] = {"role": message.role, "text": message.text}
        outputs = [part.output for part in message.parts if isinstance(part, ToolUse)]
        if outputs and settings.context.include_tool_outputs:
            row["tool_outputs"] = outputs
        rows.append(row)
    return f"<conversation>\n{as_json(rows)}\n</conversation>"


def parse(reply: str, limits: Generation) -> list[str]:
    """Finds the suggestions in a reply: a JSON array anywhere in it, or else a list of lines."""
    reply = reply[:_MAX_REPLY]
    for opening in list(re.finditer(r"\[", reply))[:20]:
        try:
            items, _ = json.JSONDecoder().raw_decode(reply, opening.start())
        except (ValueError, RecursionError):
            continue
        if texts := [text for item in items if (text := _text_in(item))]:
            return _within(limits, texts)
    lines = reply.splitlines()
    listed = [line for line in lines if _LIST_MARK.match(line)]
    questions = [line for line in lines if is_question(line)]
    return _within(limits, (line.rstrip(",，،、 ") for line in listed or questions))


def _text_in(item: Any) -> str:
    values = item.values() if isinstance(item, dict) else [item]
    return next((value for value in values if isinstance(value, str)), "")


def _within(limits: Generation, candidates: Iterable[str]) -> list[str]:
    """One that is too long is left out, because half a question is worse than none."""
    kept: dict[str, str] = {}
    for candidate in candidates:
        text = " ".join(_LIST_MARK.sub("", clean(candidate)).split()).strip("*` ")
        text = _QUOTED.sub(r"\1", text).strip("*` ")
        if 0 < count_words(text) <= limits.max_words and count_characters(text) <= _MAX_CHARACTERS:
            kept.setdefault(text.casefold(), text)
    return list(kept.values())[: limits.max_count]
