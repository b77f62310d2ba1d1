"""What a turn's model was given, beyond what the conversation's messages and the version keep.

The turn only notes it on its answer's row. `sourcing` checks the answer later, and clears the note.
"""

from collections.abc import Iterator
from typing import TypedDict

from agents.engine.answer import Answer
from agents.engine.messages import ChatMessage
from agents.engine.redaction import Redactor
from agents.engine.sources import EXTRACT_CHARACTERS, Sources, listed_in
from agents.engine.spec import AgentSpec
from conversations.answering.turns import memory_tools
from conversations.answering.turns.stages import Admitted


class Note(TypedDict):
    # A draft's instructions, and the passages that the answer does not list in full.
    texts: list[str]
    # By their keys, since a copy would outlive one that is erased.
    memories: list[int]
    # How many came before the answer. If fewer are stored, some of the history is not known.
    messages: int
    # False if a passage is known only by its start, as in an answer from the cache.
    whole: bool
    # The model read personal data that is masked in what is stored.
    unmasked: bool


def note(turn: Admitted, answer: Answer) -> Note:
    spec, redactor, listed = turn.prepared.spec, turn.prepared.redactor, listed_in(answer.parts)
    kept = {source.number for source in listed if len(source.text) < EXTRACT_CHARACTERS}
    sources = turn.brief.grounding.sources
    passages = [
        text
        for source in sources.given
        if source.number not in kept
        for text in (source.title, source.url, source.text)
    ]
    return {
        "texts": [*redactor.value(passages), *([] if spec.version else of_the_agent(spec))],
        "memories": [*map(memory_tools.id_of, turn.brief.memories or [])],
        "messages": len(turn.brief.messages),
        "whole": is_whole(turn, answer),
        "unmasked": bool(redactor) and not Redactor.for_the_model(spec.config),
    }


def of_the_agent(spec: AgentSpec) -> list[str]:
    return [spec.instructions, *descriptions([tool.model_dump() for tool in spec.tools])]


def descriptions(tools: object, is_read: bool = False) -> Iterator[str]:
    """What a model reads of tools' settings, which hold secrets too."""
    if isinstance(tools, dict):
        for key, value in tools.items():
            yield from descriptions(value, key == "enum" or key.lower().endswith("description"))
    elif isinstance(tools, list | tuple):
        for value in tools:
            yield from descriptions(value, is_read)
    elif is_read and tools:
        yield str(tools)


def is_whole(turn: Admitted, answer: Answer) -> bool:
    cut = {s.number for s in listed_in(answer.parts) if len(s.text) >= EXTRACT_CHARACTERS}
    if not (cut := cut - turn.brief.grounding.sources.known.keys()):
        return True
    return cut <= Sources.after([ChatMessage(role="assistant", parts=answer.parts)]).known.keys()
