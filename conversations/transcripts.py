"""Reads messages as retention allows. Every page, export and API reply comes through here."""

from collections.abc import Iterable, Sequence

from django.db.models import prefetch_related_objects

from conversations.models import Conversation, Feedback, Message
from dashboard.app_settings.retention import Retention


def messages_of(conversation: Conversation, retention: Retention) -> list[Message]:
    return by_conversation([conversation], retention)[conversation.pk]


def by_conversation(
    conversations: Sequence[Conversation], retention: Retention
) -> dict[int, list[Message]]:
    found: dict[int, list[Message]] = {conversation.pk: [] for conversation in conversations}
    rows = Message.objects.filter(conversation__in=list(found)).select_related("feedback")
    for message in readable(rows.order_by("conversation", "id"), retention):
        found[message.conversation_id].append(message)
    return found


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
        prefetch_related_objects(conversations, "topic")
        for conversation in conversations:
            conversation.shown_topic = conversation.topic


def feedback_on(message: Message) -> Feedback | None:
    return getattr(message, "feedback", None)
