"""Conversations as JSON, JSON Lines or CSV, a batch at a time."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from conversations import transcripts
from conversations.models import Conversation, Message
from conversations.transfer import shapes
from conversations.transfer.models import Format
from dashboard.app_settings import retention as retention_settings
from dashboard.language.text import json_line

MESSAGES_AT_ONCE = 2000
CONVERSATIONS_AT_ONCE = 500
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
]


@dataclass(frozen=True)
class Layout:
    content_type: str
    write: Callable[[Conversation, list[Message]], str]
    opening: str = ""
    between: str = ""
    closing: str = ""


def _json(conversation: Conversation, messages: list[Message]) -> str:
    return json_line(shapes.full(conversation, messages))


def as_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    if isinstance(value, str) and (
        value[:1] in {"\t", "\r"} or value.lstrip()[:1] in set("=+-@＝＋－＠")
    ):
        return f"'{value}"
    return value


def _csv(conversation: Conversation, messages: list[Message]) -> str:
    text = io.StringIO()
    labels = ", ".join(labelling.label.name for labelling in conversation.labellings.all())
    shared = (
        conversation.external_id,
        conversation.agent.name,
        conversation.user_id,
        conversation.review_state,
        labels,
    )
    for m in messages:
        feedback = transcripts.feedback_on(m)
        row = (
            *shared,
            *(m.external_id, f"{m.created_at:%Y-%m-%d %H:%M:%S}", m.role, m.text),
            json_line(m.turn_context) if m.turn_context else "",
            *(m.status, "yes" if m.replaced else "", m.version, m.model),
            *(m.input_tokens, m.output_tokens, "" if m.cost is None else f"{m.cost:f}"),
            *((str(feedback).lower(), feedback.notes) if feedback else ("", "")),
        )
        csv.writer(text).writerow(map(as_cell, row))
    return text.getvalue()


LAYOUTS: dict[str, Layout] = {
    Format.JSON: Layout("application/json", _json, "[", ",\n", "]\n"),
    Format.JSON_LINES: Layout("application/jsonl", lambda *both: _json(*both) + "\n"),
    # Excel needs the byte-order mark to read UTF-8.
    Format.CSV: Layout("text/csv; charset=utf-8", _csv, "\ufeff" + ",".join(COLUMNS) + "\r\n"),
}


def records(ids: Sequence[int], format_name: str) -> Iterator[tuple[int, str]]:
    """Each of these conversations that is still visible, as (key, text)."""
    retention = retention_settings.current()
    rows = (
        Conversation.objects.visible(retention).titled(retention).filter(pk__in=ids).order_by("pk")
    )
    if format_name == Format.CSV:
        rows = rows.prefetch_related("agent", "labellings__label")
    for group in _bounded(list(rows)):
        messages = transcripts.by_conversation(group, retention)
        for conversation in group:
            yield (
                conversation.pk,
                LAYOUTS[format_name].write(conversation, messages[conversation.pk]),
            )


def _bounded(conversations: list[Conversation]) -> Iterator[list[Conversation]]:
    group: list[Conversation] = []
    size = 0
    for conversation in conversations:
        if group and size + conversation.message_count > MESSAGES_AT_ONCE:
            yield group
            group, size = [], 0
        group.append(conversation)
        size += conversation.message_count
    yield group
