"""Conversations as JSON, JSON Lines or CSV, a batch at a time."""

import csv
import io
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, cast

from django.db.models import QuerySet
from pydantic_core import PydanticSerializationError, to_json

from agents.models import Agent
from conversations.models import Conversation, Message
from conversations.records import transcripts
from conversations.records.attachments import reading, store
from conversations.records.exports import actions, episodes, reviews, shapes
from conversations.records.exports.cells import as_cell, pieces
from conversations.records.exports.models import Format
from dashboard.app_settings import retention as retention_settings
from dashboard.language.text import json_line, on_one_line
from dashboard.storage import direct, sql

MESSAGES_AT_ONCE = 2000
CONVERSATIONS_AT_ONCE = 1500
COLUMNS = [
    "conversation_id",
    "agent",
    "end_user",
    "review_state",
    "labels",
    "message_id",
    "time_utc",
    "role",
    "text",
    "context",
    "status",
    "replaced",
    "version",
    "model",
    "input_tokens",
    "output_tokens",
    "cost_usd",
    "vote",
    "feedback_note",
    "topic",
    "resolution",
    "person",
    "contact",
]
# What is read of a conversation: for its shape, its review, its batch, and whether it has actions.
_FIELDS = (
    *shapes.CONVERSATION_FIELDS,
    *("review_state", "assignee_id", "correction", "failed", "downvoted"),
    *("message_count", "actions_changed_at"),
)
_BLANK: dict[str, object] = dict.fromkeys(COLUMNS, "")


@dataclass(frozen=True)
class Layout:
    content_type: str
    # Given a conversation and its messages. Those for JSON also take its finished shape.
    write: Callable[[Conversation, Any], str]
    opening: str = ""
    between: str = ""
    closing: str = ""


def _json(conversation: Conversation, given: shapes.ConversationShape | list[Message]) -> str:
    full = given if isinstance(given, dict) else shapes.full(conversation, given)
    messages = full["messages"] + full.get("replacedMessages", [])
    if with_files := [each for each in messages if "attachments" in each]:
        _add_files(conversation, with_files)
    try:
        return on_one_line(to_json(full).decode())  # four times as fast as Python's own
    except PydanticSerializationError:  # It stops at 255 levels, which a tool's result may have.
        return json_line(full)


def _add_files(conversation: Conversation, messages: list[shapes.MessageShape]) -> None:
    """Each file goes with the first entry that names it."""
    entries = [entry for each in messages for entry in each["attachments"] if "url" in entry]
    if first := {store.key_in(entry["url"]): entry for entry in reversed(entries)}:
        files = store.content_of(conversation.pk, list(first), retention_settings.current())
        for key, file in files.items():
            first[key]["data"] = reading.as_url(file.media_type, file.data)


def _csv(conversation: Conversation, messages: list[Message]) -> str:
    file = io.StringIO()
    names = {
        "conversation_id": conversation.external_id,
        "agent": conversation.agent.name,
        "end_user": conversation.user_id,
        "review_state": conversation.review_state,
        "labels": ", ".join(conversation.label_names),
        "topic": str(conversation.shown_topic or ""),
        "resolution": conversation.resolution or "",
        "contact": conversation.shown_contact or "",
    }
    shared = _BLANK | {column: as_cell(name) for column, name in names.items()}
    csv.writer(file).writerows(row.values() for each in messages for row in _rows(shared, each))
    return file.getvalue()


def _rows(shared: dict[str, object], message: Message) -> Iterator[dict[str, object]]:
    """One row, and then as many as its longest cell needs. Only the first has figures."""
    feedback = transcripts.feedback_on(message)
    identity = shared | {"message_id": as_cell(message.external_id), "role": message.role}
    identity["time_utc"] = message.created_at.isoformat(" ")[:19]
    identity["replaced"] = "yes" if message.replaced else ""
    figures = {
        "status": message.status,
        "version": message.version,
        "model": as_cell(message.model),
        "person": as_cell(message.author_name or message.author or ""),
        "input_tokens": message.input_tokens,
        "output_tokens": message.output_tokens,
        "cost_usd": "" if message.cost is None else f"{message.cost:f}",
        "vote": str(feedback).lower() if feedback else "",
    }
    texts = {
        "text": message.text,
        "context": json_line(message.turn_context) if message.turn_context else "",
        "feedback_note": feedback.notes if feedback else "",
    }
    for cells in list(zip_longest(*map(pieces, texts.values()))) or [()]:
        yield identity | figures | dict(zip(texts, map(as_cell, cells), strict=False))
        figures = {"status": "continued"}


LAYOUTS: dict[str, Layout] = {
    Format.JSON: Layout("application/json", _json, "[", ",\n", "]\n"),
    Format.JSON_LINES: Layout("application/jsonl", lambda *both: _json(*both) + "\n"),
    # Excel needs the byte-order mark to read UTF-8.
    Format.CSV: Layout("text/csv; charset=utf-8", _csv, "\ufeff" + ",".join(COLUMNS) + "\r\n"),
}


def records(
    ids: Sequence[int],
    format_name: str,
    *,
    with_topics: bool = True,
    with_reviews: bool = False,
    for_team: bool = False,
    without: Container[int] = (),
) -> Iterator[tuple[int, str]]:
    """Each of these conversations that is still visible, as (key, text).

    JSON leaves out the messages whose keys are in `without`.
    """
    retention, write = retention_settings.current(), LAYOUTS[format_name].write
    rows = Conversation.objects.visible(retention).titled(retention).order_by("pk")
    conversations = direct.fetch(rows.filter(pk__in=sql.among(ids)), only=_FIELDS)
    if with_topics:
        transcripts.read_topics(conversations, retention)
    if format_name == Format.CSV:
        _read_names(conversations)
        for group in _bounded(conversations):
            messages = transcripts.by_conversation(group, retention)
            yield from ((each.pk, write(each, messages[each.pk])) for each in group)
        return
    reviewed = reviews.of(conversations, retention) if with_reviews else {}
    for group in _bounded(conversations):
        tables = transcripts.as_tables(
            group, retention, shapes.MESSAGE_FIELDS, shapes.VOTE_FIELDS, without
        )
        extras: dict[str, Mapping[int, object]] = {
            "review": reviewed,
            "actions": actions.of(group, retention, for_team=for_team),
            "handovers": episodes.of(group, retention),
        }
        for conversation, shape in zip(group, shapes.of_each(group, *tables), strict=True):
            for key, found in extras.items():
                if conversation.id in found:
                    cast(dict[str, Any], shape)[key] = found[conversation.id]
            yield conversation.id, write(conversation, shape)


def first_of(
    made: Iterable[tuple[int, str]], keys: Sequence[int], characters: int
) -> tuple[list[tuple[int, str]], list[int]]:
    """The `records` of these keys until they pass so many characters, and the keys that are left."""
    taken, size = [], 0
    for pk, text in made:
        taken.append((pk, text))
        if (size := size + len(text)) > characters:
            return taken, [key for key in keys if key > pk]
    return taken, []


def _read_names(conversations: list[Conversation]) -> None:
    """Of each one's agent and labels."""
    with_deleted: QuerySet[Agent] = QuerySet(Agent)
    agents = with_deleted.only("name").in_bulk({each.agent_id for each in conversations})
    labels = reviews.labels_of(conversations)
    for each in conversations:
        each.agent, each.label_names = agents[each.agent_id], labels[each.pk]


def _bounded(conversations: list[Conversation]) -> Iterator[list[Conversation]]:
    group: list[Conversation] = []
    size = 0
    for conversation in conversations:
        if group and size + conversation.message_count > MESSAGES_AT_ONCE:
            yield group
            group, size = [], 0
        group.append(conversation)
        size += conversation.message_count
    if group:
        yield group
