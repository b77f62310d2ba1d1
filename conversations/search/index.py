from collections.abc import Iterable

from conversations.models import Message
from conversations.search.models import SearchEntry
from dashboard.language.terms import terms
from dashboard.storage import fulltext

INDEX = fulltext.FullTextIndex("conversations_searchentry", "message_id")
# Of one message. It keeps the largest within the 1 MB that PostgreSQL allows a tsvector.
MAX_CHARACTERS = 100_000


def searchable(message: Message) -> str:
    return "\n".join([*(message.turn_context or {}).values(), message.text])[:MAX_CHARACTERS]


def add(messages: Iterable[Message]) -> None:
    SearchEntry.objects.bulk_create(
        SearchEntry(
            message_id=message.pk,
            conversation_id=message.conversation_id,
            written_at=message.created_at,
            terms=fulltext.column(found),
        )
        for message in messages
        if (found := terms(searchable(message)))
    )
