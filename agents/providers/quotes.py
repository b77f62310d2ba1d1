"""The built-in provider. It has no language model: it quotes the passages that match best."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

from pydantic_ai.messages import ModelMessage, ToolReturnPart, UserPromptPart
from pydantic_ai.models.function import AgentInfo, DeltaToolCall, DeltaToolCalls, FunctionModel

from agents.providers.models import QUOTES_MODEL
from agents.records import as_text, title_of
from dashboard.language.terms import best_matches, keywords
from dashboard.language.writing import is_question

MAX_QUOTES = 2
NO_MATCH = (
    "I found nothing that matches. I have no language model, so I can only quote my instructions, "
    "knowledge and context. Try other words."
)
# Word by word at reading pace, so that an app built against it meets a stream like a real model's.
_SECONDS_PER_WORD = 0.012
_BLOCK = re.compile(r"[^\n]*\n<(turn_context|sources|memories|files)>\n([^\n]*)\n</\1>\n\n")

Passage = tuple[str, str]  # its text, and the marker that cites it


def follow_ups(instructions: str, asked: Sequence[str]) -> list[str]:
    """The questions in the instructions that nobody has asked yet."""
    seen = {frozenset(keywords(question)) for question in asked}
    lines = [line.strip("#*- ") for line in instructions.splitlines()]
    return [line for line in lines if is_question(line) and frozenset(keywords(line)) not in seen]


def _paragraphs(text: str) -> list[str]:
    """A heading stays with the paragraph under it."""
    text = re.sub(r"(?m)^(#.*)\n\s*\n", r"\1\n", text)
    return [block.strip() for block in re.split(r"\n\s*\n", text) if block.strip()]


def _cited(title: str, text: str, number: Any) -> list[Passage]:
    return [
        (f"**{title}**\n{paragraph}", f" [[{number}]]") for paragraph in _paragraphs(text) or [""]
    ]


def _read(prompt: str) -> tuple[str, list[Passage], list[Passage]]:
    """The question, the facts that came with it, and the sources that came with it."""
    facts: list[Passage] = []
    sources: list[Passage] = []
    while block := _BLOCK.match(prompt):
        prompt = prompt[block.end() :]
        with suppress(
            ValueError, LookupError, TypeError, AttributeError
        ):  # the user may have typed it
            data = json.loads(block[2])
            if block[1] == "sources":
                sources += [
                    p
                    for source in data
                    for p in _cited(source["title"], source["text"], source["_source"])
                ]
            elif block[1] == "turn_context":
                facts += [(f"{key}: {value}", "") for key, value in data.items()]
    return prompt, facts, sources


def _hits(message: ModelMessage) -> list[Passage]:
    results: list[Any] = [
        p.content
        for p in message.parts
        if isinstance(p, ToolReturnPart) and isinstance(p.content, dict)
    ]
    return [
        passage
        for result in results
        for hit in result.get("hits", [])
        for passage in _cited(title_of(hit, hit["objectID"]), as_text(hit), hit["_source"])
    ]


async def _answer(
    messages: list[ModelMessage], info: AgentInfo
) -> AsyncIterator[str | DeltaToolCalls]:
    prompts = [p for message in messages for p in message.parts if isinstance(p, UserPromptPart)]
    question, facts, sources = _read(str(prompts[-1].content) if prompts else "")
    searches = [
        tool.name for tool in info.function_tools if tool.name.startswith("algolia_search_index")
    ]
    has_searched = any(isinstance(part, ToolReturnPart) for part in messages[-1].parts)
    if searches and not has_searched and not best_matches(question, [text for text, _ in sources]):
        arguments = json.dumps({"query": question[:2000]})
        yield {position: DeltaToolCall(name, arguments) for position, name in enumerate(searches)}
        return

    hits = _hits(messages[-1]) if has_searched and searches else []
    candidates = [
        *sources,
        *hits,
        *((text, "") for text in _paragraphs(info.instructions or "")),
        *facts,
    ]
    best = [
        candidates[position]
        for position in best_matches(question, [text for text, _ in candidates], 0.75)
    ]
    # Asked about "this", with no word in common, it quotes how the first source begins.
    quotes = [
        "\n".join(f"> {line.lstrip('# ')}" for line in text.splitlines()) + marker
        for text, marker in best[:MAX_QUOTES] or sources[:1]
    ]
    limit = (info.model_settings or {}).get("max_tokens")
    for word in re.findall(r"\S+\s*", "\n\n".join(quotes) or NO_MATCH)[:limit]:
        yield word
        await asyncio.sleep(_SECONDS_PER_WORD)


MODEL = FunctionModel(stream_function=_answer, model_name=QUOTES_MODEL)
