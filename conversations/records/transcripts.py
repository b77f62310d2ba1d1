"""Reads messages as retention allows. Every page, export and API reply comes through here."""

from collections.abc import Iterable, Sequence

from django.db import connection

from conversations.models import Conversation, Feedback, Message
from conversations.models.topic import Topic
from dashboard.app_settings.retention import Retention
from dashboard.storage import direct, sql

_ITS_VOTE = "message_id = conversations_message.id"
_VOTES = {
    "sqlite": f"conversations_feedback ON {_ITS_VOTE}",
    # Given a plain join, it would read every vote that there is for each batch of an export.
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
                feedback.tags, feedback.notes = [], ""
    return kept


def read_topics(conversations: Sequence[Conversation], retention: Retention) -> None:
    """Sets each one's `shown_topic`, with one query. Privacy mode shows none."""
    if not retention.private:
        wanted = {each.topic_id for each in conversations} - {None}
        topics: dict[int | None, Topic] = Topic.objects.in_bulk(wanted)
        for conversation in conversations:
            conversation.shown_topic = topics.get(conversation.topic_id)


def feedback_on(message: Message) -> Feedback | None:
    return message.feedback_if_any
