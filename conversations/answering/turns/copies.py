"""An answer is held twice, by its client and by us. Each copy may know what the other does not."""

from collections.abc import Iterable, Iterator, Sequence

from django.utils import timezone

from agents.engine.messages import (
    ChatMessage,
    Guarded,
    Part,
    StepStart,
    ToolUse,
    dump_parts,
    load_parts,
    text_of,
)
from agents.engine.redaction import Redactor
from agents.engine.tool_calls import within_limit
from conversations.models import Message, Status


def without_echoes(sent: ChatMessage) -> ChatMessage:
    """An echo goes to the provider as its own words, so none is taken from a client."""
    parts = [StepStart() if isinstance(part, StepStart) else part for part in sent.parts]
    return sent.model_copy(update={"parts": parts})


def completed(sent: ChatMessage, row: Message | None, redactor: Redactor) -> ChatMessage:
    """The client's copy, with what only ours holds. Its own tools' results are stored."""
    if row is None or row.role != "assistant" or row.status == Status.STREAMING:
        return sent
    ours = load_parts(row.parts)
    if _take_results(ours, sent.parts):
        row.parts = dump_parts(redactor.parts(ours))
        Message.objects.filter(pk=row.pk).update(parts=row.parts, updated_at=timezone.now())
    results = _results(ours)
    parts = [
        results.get(part.call_id, part) if isinstance(part, ToolUse) and not part.answered else part
        for part in sent.parts
    ]
    parts += [part for part in ours if isinstance(part, Guarded)]
    return sent.model_copy(update={"parts": list(_with_echoes(parts, ours))})


def _results(parts: Iterable[Part]) -> dict[str, ToolUse]:
    return {part.call_id: part for part in parts if isinstance(part, ToolUse) and part.answered}


def _take_results(ours: Sequence[Part], theirs: Sequence[Part]) -> bool:
    given = _results(theirs)
    awaited = [
        part
        for part in ours
        if isinstance(part, ToolUse)
        and part.by_client
        and not part.answered
        and part.call_id in given
    ]
    for use in awaited:
        use.state, use.output = given[use.call_id].state, within_limit(given[use.call_id].output)
    return bool(awaited)


def _with_echoes(theirs: Sequence[Part], ours: Sequence[Part]) -> Iterator[Part]:
    """An echo vouches for what the model wrote, so a step that the client changed gets none."""
    starts = {_gist(step): start for start, step in _steps(ours) if start and start.echo}
    for start, step in _steps(theirs):
        if start := starts.get(_gist(step), start):
            yield start
        yield from step


def _steps(parts: Sequence[Part]) -> list[tuple[StepStart | None, list[Part]]]:
    steps: list[tuple[StepStart | None, list[Part]]] = []
    for part in parts:
        if isinstance(part, StepStart):
            steps.append((part, []))
        elif steps:
            steps[-1][1].append(part)
        else:
            steps.append((None, [part]))
    return steps


def _gist(step: Sequence[Part]) -> tuple[str, ...]:
    return text_of(step), *(part.call_id for part in step if isinstance(part, ToolUse))
