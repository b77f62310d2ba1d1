from collections.abc import Iterable

from conversations.models import Message
from conversations.records.search.models import SearchEntry
from dashboard.jobs import reindexing
from dashboard.jobs.models import Job
from dashboard.language.plain import blank_marks
from dashboard.language.terms import BOUNDARY, loose_terms, terms
from dashboard.storage import fulltext, turn_writes

INDEX = fulltext.FullTextIndex("conversations_searchentry", "message_id")
# Of one message. They keep the largest within the 1 MB that PostgreSQL allows a tsvector.
MAX_CHARACTERS = 100_000
_MAX_BYTES = 1_000_000


def searchable(message: Message) -> str:
    return "\n".join([*(message.turn_context or {}).values(), message.text])[:MAX_CHARACTERS]


def column_for(text: str) -> str:
    """The text as written, then as read if that differs, then the words inside its words."""
    found = terms(text)
    if not found:
        return ""
    loose, inner = loose_terms(blank_marks(text))
    if loose != found:
        found += [BOUNDARY, *loose]
    for term in inner:
        found += [BOUNDARY, term]
    return fulltext.column(found).encode()[:_MAX_BYTES].decode(errors="ignore")


def add(messages: Iterable[Message]) -> None:
    entries = [
        SearchEntry(
            message_id=message.pk,
            conversation_id=message.conversation_id,
            written_at=message.created_at,
            terms=column,
        )
        for message in messages
        if (column := column_for(searchable(message)))
    ]
    turn_writes.insert(entries)


def reindex(job: Job) -> None:
    entries = SearchEntry.objects.select_related("message")
    reindexing.rewrite(job, entries, lambda entry: column_for(searchable(entry.message)))
