"""Keeps the summary columns of a conversation true to its messages."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from agents.engine.events import Ending
from conversations.models import Conversation, Message, Status
from dashboard.language.text import shorten
from dashboard.storage import sql, turn_writes

TITLE_LENGTH = 60
COLUMNS = (
    "replaced",
    "status",
    "ending",
    "version",
    "input_tokens",
    "output_tokens",
    "feedback__vote",
)
COUNTED = ("replaced", "version", "input_tokens", "output_tokens")
_own = attrgetter(*COLUMNS[:-1])
_MESSAGES = """
    SELECT replaced, status, ending, version, input_tokens, output_tokens, vote
    FROM conversations_message AS message LEFT JOIN conversations_feedback ON message_id = message.id
    WHERE conversation_id = %s ORDER BY message.id
"""
_LIMITS = {Ending.LENGTH, Ending.MAX_ITERATIONS}


def of(messages: Iterable[tuple[Any, ...]]) -> dict[str, Any]:
    """The summary of messages given as `COLUMNS`, oldest first."""
    columns = [*zip(*messages, strict=True)] or [()] * len(COLUMNS)
    replaced, statuses, endings, versions, inputs, outputs, votes = columns
    return {
        **counts(replaced, versions, inputs, outputs),
        "failed": Status.FAILED in statuses,
        "interrupted": Status.INTERRUPTED in statuses,
        "cut": not _LIMITS.isdisjoint(endings),
        "blocked": Ending.BLOCKED in endings,
        "upvoted": 1 in votes,
        "downvoted": 0 in votes,
    }


def counts(
    replaced: Sequence[bool],
    versions: Sequence[int | None],
    inputs: Sequence[int | None],
    outputs: Sequence[int | None],
) -> dict[str, Any]:
    """The figures of a summary, from the messages' `COUNTED` columns, oldest first."""
    sent, received = sum(filter(None, inputs)), sum(filter(None, outputs))
    return {
        "message_count": replaced.count(False),
        "version": next(filter(None, reversed(versions)), None),
        "input_tokens": sent,
        "output_tokens": received,
        "total_tokens": sent + received,
    }


def of_messages(messages: Iterable[Message]) -> dict[str, Any]:
    return of([(*_own(each), (row := each.feedback_if_any) and row.vote) for each in messages])


def lock_conversations_of(messages: QuerySet[Message]) -> list[int]:
    held = Conversation.objects.select_for_update(no_key=True).order_by("pk")
    return list(held.filter(pk__in=messages.values("conversation")).values_list("pk", flat=True))


def refresh(conversation_id: int, **also: Any) -> None:
    """Call it while holding the conversation's row."""
    summary = of(sql.run(_MESSAGES, conversation_id))
    turn_writes.update(Conversation, conversation_id, **summary, analysis=None, **also)


def refresh_unsourced(conversation_ids: Iterable[int]) -> None:
    """Apart from `refresh`, which turns wait for. Call it while holding the conversations' rows."""
    marked = Message.objects.filter(conversation=OuterRef("pk"), unsourced__0__isnull=False)
    Conversation.objects.filter(pk__in=conversation_ids).update(unsourced=Exists(marked))


def begin(conversation_id: int, messages: Iterable[Message], **also: Any) -> None:
    """As `refresh`, for one that was made in this transaction and has just these messages."""
    summary = of([(*_own(each), None) for each in messages])
    turn_writes.update(Conversation, conversation_id, **summary, **also)


def title_from(messages: Iterable[Message]) -> dict[str, Any]:
    """The first question that stands."""
    for message in messages:
        asked = message.role == "user" and not message.replaced
        if asked and (title := shorten(message.text, TITLE_LENGTH)):
            return {"title": title, "title_written_at": message.created_at}
    return {}


def title_change(before: dict[str, Any], messages: Iterable[Message]) -> dict[str, Any]:
    """What to write, given what `title_from` found before the messages changed.

    While the first question stands the title is left alone: it may be an import's own, or expired.
    """
    after = title_from(messages)
    return {} if after == before else after or {"title": "", "title_written_at": None}
