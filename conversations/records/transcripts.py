"""Reads messages as retention allows. Every page, export and API reply comes through here."""

from collections.abc import Container, Iterable, Sequence
from itertools import compress
from typing import Any

from django.db import connection

from conversations.models import Conversation, Feedback, Message
from conversations.models.topic import Topic
from dashboard.app_settings.retention import Retention
from dashboard.storage import direct, sql, tables
from dashboard.storage.tables import Table

_ITS_VOTE = "message_id = conversations_message.id"
_VOTES = {
    "sqlite": f"conversations_feedback ON {_ITS_VOTE}",
    # Given a plain join, it would read every vote that there is for each batch of conversations.
    "postgresql": f"LATERAL (SELECT * FROM conversations_feedback WHERE {_ITS_VOTE} LIMIT 1) "
    "conversations_feedback ON true",
}


def messages_of(conversation: Conversation, retention: Retention) -> list[Message]:
    return by_conversation([conversation], retention)[conversation.pk]


def by_conversation(
    conversations: Sequence[Conversation], retention: Retention
) -> dict[int, list[Message]]:
    found: dict[int, list[Message]] = {conversation.pk: [] for conversation in conversations}
    for message in readable(_stored(list(found)) if found else [], retention):
        found[message.conversation_id].append(message)
    return found


def _stored(conversations: list[int]) -> list[Message]:
    """As `select_related("feedback")` would give them."""
    keys, values = sql.any_of(conversations)
    rows = sql.run(
        f"SELECT {direct.columns(Message, Feedback)} FROM conversations_message "
        f"LEFT JOIN {_VOTES[connection.vendor]} "
        f"WHERE conversation_id IN ({keys}) ORDER BY conversation_id, conversations_message.id",
        *values,
    )
    messages, start = direct.all_of(Message, rows), direct.width(Message)
    votes = direct.all_of(Feedback, [row[start:] for row in rows if row[start]])
    by_message = {vote.message_id: vote for vote in votes}
    for message in messages:
        vote = message._state.fields_cache["feedback"] = by_message.get(message.id)
        if vote:
            vote._state.fields_cache["message"] = message
    return messages


def readable(messages: Iterable[Message], retention: Retention) -> list[Message]:
    """Leaves out what has expired, and empties what may only keep its metadata."""
    kept = [message for message in messages if message.created_at > retention.cutoff]
    for message in kept:
        if not retention.keeps_content(message.created_at):
            message.forget_content()
            if feedback := feedback_on(message):
                vars(feedback).update(Feedback.no_content())
    return kept


def as_tables(
    conversations: Sequence[Conversation],
    retention: Retention,
    message_fields: tuple[str, ...],
    vote_fields: tuple[str, ...],
    without: Container[int] = (),
) -> tuple[Table, Table]:
    """Their messages and the votes on those, as `readable` leaves them, but with no instances."""
    keys, values = sql.any_of(each.pk for each in conversations)
    where = f"conversation_id IN ({keys}) ORDER BY conversation_id, id"
    messages = tables.select(Message, message_fields, where, *values)
    kept = [written > retention.cutoff for written in messages["created_at"]]
    if without:
        kept = [
            is_kept and pk not in without for is_kept, pk in zip(kept, messages["id"], strict=True)
        ]
    if not all(kept):
        messages = {name: [*compress(column, kept)] for name, column in messages.items()}
    if not messages["id"]:
        return messages, dict.fromkeys(vote_fields, ())

    keys, values = sql.any_of(messages["id"])
    votes = tables.select(Feedback, vote_fields, f"message_id IN ({keys})", *values)
    times = zip(messages["id"], messages["created_at"], strict=True)
    if emptied := {pk for pk, written in times if not retention.keeps_content(written)}:
        _overwrite(messages, [pk in emptied for pk in messages["id"]], Message.no_content())
        _overwrite(votes, [pk in emptied for pk in votes["message_id"]], Feedback.no_content())
    return messages, votes


def _overwrite(table: Table, chosen: list[bool], values: dict[str, Any]) -> None:
    for name in values.keys() & table.keys():
        column = zip(chosen, table[name], strict=True)
        table[name] = [values[name] if is_chosen else own for is_chosen, own in column]


def read_topics(conversations: Sequence[Conversation], retention: Retention) -> None:
    """Sets each one's `shown_topic`, with one query. Privacy mode shows none."""
    if not retention.private:
        wanted = {each.topic_id for each in conversations} - {None}
        topics: dict[int | None, Topic] = Topic.objects.in_bulk(wanted)
        for conversation in conversations:
            conversation.shown_topic = topics.get(conversation.topic_id)


def feedback_on(message: Message) -> Feedback | None:
    return message.feedback_if_any
