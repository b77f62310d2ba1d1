"""A proposal for a topic belongs to no one conversation, but may repeat what one user wrote."""

from django.db.models import QuerySet

from conversations.improving.fixes.models import Proposal
from conversations.models import Conversation
from conversations.records.search.models import SearchEntry
from conversations.records.search.query import Phrase, Search
from dashboard.app_settings import retention
from dashboard.language.languages import ENGLISH, language_of, small_words
from dashboard.language.terms import is_symbol, terms


def remove_with(going: QuerySet[Conversation]) -> None:
    """Removes those with a word that these conversations' users wrote, and no other conversation has."""
    proposals = list(Proposal.objects.filter(conversation=None))
    if not proposals:
        return
    theirs = SearchEntry.objects.filter(conversation__in=going, message__role="user")
    said = {term for column in theirs.values_list("terms", flat=True) for term in column.split()}
    for proposal in proposals:
        if not all(map(_is_said_elsewhere, _telling_terms(proposal) & said)):
            proposal.delete()


def _telling_terms(proposal: Proposal) -> set[str]:
    text = f"{proposal.question}\n{proposal.answer}"
    common = small_words(language_of(text[:2000]) or ENGLISH)
    return {term for term in terms(text) if not (is_symbol(term) or term in common)}


def _is_said_elsewhere(term: str) -> bool:
    has_it = Search((Phrase((term,), open_ended=False),)).condition(retention.KEEPING_ALL)
    return Conversation.objects.filter(has_it, deleted_at=None).exists()
