"""The one step that prepares a conversation for a model: any history, any window.

What does not fit goes in this order: exchanges that are too large by themselves, then the oldest
ones, then the ends of this turn's sources and tool results, and last its files. The question is never cut.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from agents.engine import files, prompt
from agents.engine.messages import Attachment, ChatMessage, Part, Source, StepStart, ToolUse
from agents.engine.tokens import estimate_tokens
from agents.providers.library import ai
from agents.providers.traits import Traits
from dashboard.language.text import counted

# A user's message, and all that came before their next.
Exchange = list[ChatMessage]

_PER_MESSAGE = 4
_SHORTEST_CUT = 100


@dataclass(frozen=True)
class Material:
    """All that a model would be given, if it had the room."""

    instructions: str
    messages: Sequence[ChatMessage]
    sources: Sequence[Source] = ()
    memories: Sequence[str] = ()
    # What the tools' definitions take.
    tool_tokens: int = 0
    # Whose echoes go back.
    author: str = ""
    # How the search that was made first went.
    search: Mapping[str, Any] = field(default_factory=dict)
    # What became of earlier actions.
    actions: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True)
class Prepared:
    instructions: str
    history: list[ai.ModelMessage]
    # As people read it.
    outline: list[tuple[str, str]]
    tokens: int
    left_out: list[str] = field(default_factory=list)
    # The files whose bytes are in the history.
    shown: Sequence[Attachment] = ()


def prepare(material: Material, traits: Traits, room: int | None) -> Prepared:
    """`room` is in estimated tokens. The result is larger only if no more can be left out."""
    whole = _spell(material, traits)
    if room is None or whole.tokens <= room:
        return whole
    *earlier, current = _exchanges(material.messages)
    alone = _spell(replace(material, messages=current), traits)
    if alone.tokens > room:
        cut = _cut(replace(material, messages=current), traits, room)
        if cut.tokens > room and cut.shown:
            bare = prepare(replace(material, messages=[*map(files.unshown, current)]), traits, room)
            note = "The attached files: too large for the model's context window."
            cut = replace(bare, left_out=[note, *bare.left_out])
        return replace(cut, left_out=[*_notes(earlier, []), *cut.left_out])
    kept = _newest(
        earlier, replace(material, instructions="", tool_tokens=0), traits, room - alone.tokens
    )
    messages = [message for exchange in [*kept, current] for message in exchange]
    return replace(
        _spell(replace(material, messages=messages), traits), left_out=_notes(earlier, kept)
    )


def without_unanswered(material: Material) -> Material:
    """A question that got no answer may be the very thing that the provider refuses."""
    *earlier, current = _exchanges(material.messages)
    answered = [e for e in earlier if any(m.role == "assistant" and m.text.strip() for m in e)]
    return replace(material, messages=[m for exchange in [*answered, current] for m in exchange])


def without_earlier_files(material: Material) -> Material:
    """One file that the provider refuses must not hide those that come after it."""
    *earlier, current = _exchanges(material.messages)
    bare = [files.unshown(message) for exchange in earlier for message in exchange]
    return replace(material, messages=[*bare, *current])


def _exchanges(messages: Sequence[ChatMessage]) -> list[Exchange]:
    exchanges: list[Exchange] = [[]]
    for message in messages:
        if message.role == "user" and exchanges[-1]:
            exchanges.append([])
        exchanges[-1].append(message)
    return exchanges


def _spell(material: Material, traits: Traits) -> Prepared:
    history = prompt.build(
        material.messages,
        material.sources,
        material.memories,
        traits=traits,
        author=material.author,
        search=material.search,
        actions=material.actions,
    )
    instructions = material.instructions
    if not traits.system_role:
        prompt.with_instructions(history, instructions)
        instructions = ""
    outline = prompt.outline(instructions, history)
    thoughts = [p.content for m in history for p in m.parts if isinstance(p, ai.ThinkingPart)]
    texts = [*thoughts, *(text for _, text in outline)]
    tokens = material.tool_tokens + sum(estimate_tokens(text) + _PER_MESSAGE for text in texts)
    shown = files.shown(material.messages, traits)
    return Prepared(instructions, history, outline, tokens + files.tokens_of(shown), shown=shown)


def _newest(earlier: list[Exchange], bare: Material, traits: Traits, room: int) -> list[Exchange]:
    def size(exchange: Exchange) -> int:
        # With a question after it, as it will stand.
        followed = [*exchange, ChatMessage(role="user", parts=[])]
        alone = replace(bare, messages=followed, sources=(), memories=(), search={}, actions=())
        return _spell(alone, traits).tokens

    kept: list[Exchange] = []
    left = room
    for exchange in reversed(earlier):
        # What was asked and answered matters more than its files, or what the tools returned.
        if (needs := size(exchange)) > left:
            exchange = [files.unshown(_without_tools(message)) for message in exchange]
            needs = size(exchange)
        if needs <= left:
            kept.insert(0, exchange)
            left -= needs
        elif needs <= room:
            break
    return kept


def _without_tools(message: ChatMessage) -> ChatMessage:
    parts = [part for part in message.parts if not isinstance(part, ToolUse | StepStart)]
    return message.model_copy(update={"parts": parts})


def _notes(earlier: list[Exchange], kept: list[Exchange]) -> list[str]:
    def counts(exchanges: list[Exchange]) -> tuple[int, int]:
        messages = [message for exchange in exchanges for message in exchange]
        calls = sum(isinstance(part, ToolUse) for m in messages for part in m.parts)
        return len(messages), calls

    messages, calls = (a - b for a, b in zip(counts(earlier), counts(kept), strict=True))
    what = [
        counted(count, noun)
        for count, noun in ((messages, "earlier message"), (calls, "tool call"))
        if count
    ]
    return [f"{' and '.join(what)}: too long for the model's context window."] if what else []


def _cut(material: Material, traits: Traits, room: int) -> Prepared:
    """Finds the greatest length to which sources and tool results can be cut, and still fit."""
    whole = _spell(material, traits)
    shortest, longest = _SHORTEST_CUT, room * 4
    if (best := _spell(_shortened(material, shortest), traits)).tokens > room:
        bare = replace(material, sources=material.sources[:1], memories=())
        best = _spell(_shortened(bare, shortest), traits)
    else:
        while longest - shortest > _SHORTEST_CUT:
            length = (shortest + longest) // 2
            if (tried := _spell(_shortened(material, length), traits)).tokens <= room:
                best, shortest = tried, length
            else:
                longest = length
    if best.tokens >= whole.tokens:
        return whole
    note = "Part of this turn's sources and tool results: too long for the model's context window."
    return replace(best, left_out=[note])


def _shortened(material: Material, length: int) -> Material:
    def cut(text: str) -> str:
        return text if len(text) <= length else f"{text[:length]} [Cut]"

    def cut_result(part: Part) -> Part:
        if not isinstance(part, ToolUse):
            return part
        text = part.output if isinstance(part.output, str) else prompt.as_json(part.output)
        return part if len(text) <= length else part.model_copy(update={"output": cut(text)})

    return replace(
        material,
        messages=[
            message.model_copy(update={"parts": [*map(cut_result, message.parts)]})
            for message in material.messages
        ],
        sources=[s.model_copy(update={"text": cut(s.text)}) for s in material.sources],
        memories=[*map(cut, material.memories)],
    )
