"""Reconciles the messages of a request with those that are stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from agents.engine.messages import ChatMessage
from conversations.models import Message, Status


@dataclass(frozen=True)
class Reconciled:
    # Stored messages that the model gets before the request's own.
    earlier: list[Message]
    new: list[ChatMessage]
    replaced: list[Message]
    # Replaced before, and now back in the client's history.
    restored: list[Message]
    # The conversation's length, before the answer.
    depth: int
    # The stored row of the request's last message.
    last: Message | None


def reconcile(stored: Sequence[Message], incoming: Sequence[ChatMessage]) -> Reconciled:
    """A request that repeats stored messages decides what follows the first of them."""
    standing = [message for message in stored if not message.replaced]
    by_id = {message.external_id: message for message in [*stored, *standing]}
    following = {a.pk: b for a, b in zip(standing, standing[1:], strict=False)}  # noqa: RUF007
    sent_ids = {message.id for message in incoming}

    kept: dict[int, Message] = {}
    new: list[ChatMessage] = []
    repeated: list[int] = []
    previous: Message | None = None
    for message in incoming:
        row = by_id.get(message.id)
        if row is None and previous and message.role == "assistant":
            # Some clients give our answer an ID of their own.
            row = following.get(previous.pk)
            if row and (row.external_id in sent_ids or not _same(row, message)):
                row = None
        if row:
            if not repeated:
                # What comes before the first stored message has expired, and must not come back.
                new.clear()
            repeated.append(row.pk)
        # A client may hold less of an answer than we stored, so an answer is known by its ID alone.
        if row and row.role == message.role and (row.role == "assistant" or _same(row, message)):
            kept[row.pk] = previous = row
        else:
            new.append(message)
            previous = None

    start = min(repeated, default=None)
    before = [row for row in standing if start is None or row.pk < start]
    # One repeated question is a retry by a client that relies on our history.
    relies_on_us = start is None or len(incoming) == 1
    return Reconciled(
        earlier=[row for row in before if relies_on_us and row.status != Status.STREAMING],
        new=new,
        replaced=[row for row in standing[len(before) :] if row.pk not in kept],
        restored=[row for row in kept.values() if row.replaced],
        depth=len(before) + len(incoming),
        last=previous,
    )


def _same(row: Message, message: ChatMessage) -> bool:
    if row.role != message.role:
        return False
    # A client that reloads a conversation may send it back without its context.
    same_context = message.turn_context in (None, row.turn_context)
    return not row.has_content or (row.text == message.text and same_context)
