"""The built-in provider. It has no language model: it quotes the passages that match best."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic_ai.messages import ModelMessage, TextPart, ToolReturnPart, UserPromptPart
from pydantic_ai.models.function import AgentInfo, DeltaToolCall, DeltaToolCalls, FunctionModel

from agents.providers import quotes_news, quotes_refunds
from agents.providers.manners import SHOPPING, SUPPORT
from agents.providers.models import QUOTES_MODEL
from agents.records import as_text, title_of
from dashboard.language.terms import best_matches, keywords

MAX_QUOTES = 2
NO_MATCH = (
    "I found nothing that matches. I have no language model, so I can only quote my instructions, "
    "knowledge and context. Try other words."
)
_OFFER = "Or shall I ask a person to join us?"
_FILE_CAME = "Your file has arrived."
_AGREES = re.compile(r"\W*(?:(?:yes|yeah|yep|sure|ok|okay|please|do)\b\W*)+", re.IGNORECASE)
_HANDOVER_TOOL = "request_human"
# These are meant for a model, and answer no user's question.
_MANNERS = {SUPPORT.strip(), SHOPPING.strip()}
# Word by word at reading pace, so that an app built against it meets a stream like a real model's.
_SECONDS_PER_WORD = 0.012
_BLOCK = re.compile(
    r"[^\n]*\n<(turn_context|sources|search|memories|files|actions)>\n([^\n]*)\n</\1>\n\n"
)

Passage = tuple[str, str]  # its text, and the marker that cites it


def _paragraphs(text: str) -> list[str]:
    """A heading stays with the paragraph under it."""
    text = re.sub(r"(?m)^(#.*)\n\s*\n", r"\1\n", text)
    return [block.strip() for block in re.split(r"\n\s*\n", text) if block.strip()]


def _cited(title: str, text: str, number: Any) -> list[Passage]:
    """The quotation has the title above it, and the citation has the address."""
    text = re.sub(rf"\A#+ {re.escape(title)}\n|(?m:^url: \S+$)", "", text)
    return [
        (f"**{title}**\n{paragraph}", f" [[{number}]]") for paragraph in _paragraphs(text) or [""]
    ]


@dataclass
class _Prompt:
    question: str
    facts: list[Passage] = field(default_factory=list)
    # The paragraphs of each source that came with it, by number.
    sources: dict[int, list[Passage]] = field(default_factory=dict)
    # The sources that a search made first has found, best first. None if none was made.
    found: list[list[Passage]] | None = None
    actions: list[dict[str, Any]] = field(default_factory=list)
    # Greenroom then adds its own offer of a person to the answer.
    has_files: bool = False


def _read(text: str) -> _Prompt:
    prompt = _Prompt(text)
    while block := _BLOCK.match(prompt.question):
        prompt.question = prompt.question[block.end() :]
        # The user may have typed it.
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            data = json.loads(block[2])
            if block[1] == "sources":
                prompt.sources |= {
                    s["_source"]: _cited(s["title"], s["text"], s["_source"]) for s in data
                }
            elif block[1] == "turn_context":
                prompt.facts += [(f"{key}: {value}", "") for key, value in data.items()]
            elif block[1] == "actions":
                # The record comes first. A later one is part of what someone wrote.
                prompt.actions = prompt.actions or [dict(each) for each in data]
            elif block[1] == "files":
                prompt.has_files = any(each.get("received") for each in data)
            elif block[1] == "search":
                prompt.found = [prompt.sources.pop(n) for n in data["found"] if n in prompt.sources]
                if data.get("weak"):
                    prompt.found = []
                for number in data.get("earlier", []):
                    prompt.sources.pop(number, None)
    return prompt


def _first_hits(message: ModelMessage) -> list[list[Passage]]:
    """The paragraphs of the best hit of each search."""
    results: list[Any] = [
        p.content
        for p in message.parts
        if isinstance(p, ToolReturnPart) and isinstance(p.content, dict)
    ]
    return [
        _cited(title_of(hit, hit["objectID"]), as_text(hit), hit["_source"])
        for result in results
        if result.get("answerable", True)
        for hit in result.get("hits", [])[:1]
    ]


def _matching(question: str, passages: Sequence[Passage], within: float = 0.75) -> list[Passage]:
    return [passages[n] for n in best_matches(question, [text for text, _ in passages], within)]


def _after_a_search(
    question: str, hits: Sequence[list[Passage]], others: Sequence[Passage]
) -> list[Passage]:
    """The search has judged its hits. Anything else must share most of the question's words."""
    best = [quote for hit in hits for quote in _matching(question, hit)[:1] or [_whole(hit)]]
    wanted = set(keywords(question[:2000]))
    facts = [p for p in others if p[0] not in _MANNERS]
    close = [p for p in facts if 2 * len(wanted.intersection(keywords(p[0]))) > len(wanted)]
    return [*dict.fromkeys([*_matching(question, best, 0), *best, *_matching(question, close)])]


def _whole(hit: list[Passage]) -> Passage:
    """No word says which of its paragraphs was meant."""
    (first, marker), *rest = hit
    return "\n".join([first, *(text.partition("\n")[2] for text, _ in rest)]), marker


def _has_offered(messages: list[ModelMessage]) -> bool:
    said = [part for message in messages for part in message.parts if isinstance(part, TextPart)]
    asked = [p for message in messages for p in message.parts if isinstance(p, UserPromptPart)]
    after_a_file = any(_read(str(part.content)).has_files for part in asked[-2:-1])
    return bool(said) and (after_a_file or said[-1].content.endswith(_OFFER))


def _scripted(messages: list[ModelMessage], info: AgentInfo) -> str | DeltaToolCall | None:
    """The two things that it does besides quoting."""
    prompt = _Prompt("")
    results: list[ToolReturnPart] = []
    exchanges: list[quotes_refunds.Exchange] = []
    for part in (part for message in messages for part in message.parts):
        if isinstance(part, UserPromptPart):
            prompt, results = _read(str(part.content)), []
            exchanges.append((prompt.question, ""))
        elif isinstance(part, TextPart):
            exchanges[-1] = (prompt.question, part.content)
        elif isinstance(part, ToolReturnPart):
            results.append(part)
    news = quotes_news.sentence(info.instructions or "", prompt.actions)
    return news or quotes_refunds.next_step(exchanges, results, info.function_tools)


async def _word_by_word(text: str, info: AgentInfo) -> AsyncIterator[str]:
    limit = (info.model_settings or {}).get("max_tokens")
    for word in re.findall(r"\S+\s*", text)[:limit]:
        yield word
        await asyncio.sleep(_SECONDS_PER_WORD)


async def _answer(
    messages: list[ModelMessage], info: AgentInfo
) -> AsyncIterator[str | DeltaToolCalls]:
    if isinstance(step := _scripted(messages, info), DeltaToolCall):
        yield {0: step}
        return
    if step:
        async for word in _word_by_word(step, info):
            yield word
        return
    prompts = [p for message in messages for p in message.parts if isinstance(p, UserPromptPart)]
    prompt = _read(str(prompts[-1].content) if prompts else "")
    question, sources = prompt.question, [p for each in prompt.sources.values() for p in each]
    searches = [
        tool.name for tool in info.function_tools if tool.name.startswith("algolia_search_index")
    ]
    has_called = any(isinstance(part, ToolReturnPart) for part in messages[-1].parts)
    can_hand_over = any(tool.name == _HANDOVER_TOOL for tool in info.function_tools)
    if can_hand_over and not has_called and _AGREES.fullmatch(question) and _has_offered(messages):
        yield {0: DeltaToolCall(_HANDOVER_TOOL, "{}")}
        return
    in_context = _matching(question, sources)
    if searches and prompt.found is None and not (has_called or in_context):
        arguments = json.dumps({"query": question[:2000]})
        yield {position: DeltaToolCall(name, arguments) for position, name in enumerate(searches)}
        return

    own = [*((text, "") for text in _paragraphs(info.instructions or "")), *prompt.facts]
    if prompt.found is not None:
        best = [*in_context[:1], *_after_a_search(question, prompt.found[:1], own)]
    elif has_called and searches:
        best = _after_a_search(question, _first_hits(messages[-1]), own)
    else:
        best = _matching(question, [*sources, *own])
    # Asked about "this", with no word in common, it quotes how the first source begins.
    quotes = [
        "\n".join(f"> {line.lstrip('# ')}" for line in text.splitlines()) + marker
        for text, marker in best[:MAX_QUOTES] or sources[:1]
    ]
    nothing = f"{NO_MATCH} {_OFFER}" if can_hand_over else NO_MATCH
    nothing = _FILE_CAME if prompt.has_files else nothing
    async for word in _word_by_word("\n\n".join(quotes) or nothing, info):
        yield word


MODEL = FunctionModel(stream_function=_answer, model_name=QUOTES_MODEL)
