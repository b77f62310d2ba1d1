"""What someone typed into the search box. It has no operators, so it has no syntax errors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from conversations.search.index import INDEX
from conversations.search.models import SearchEntry
from dashboard.app_settings.retention import Retention
from dashboard.language.terms import is_symbol, terms, tokens
from dashboard.storage import fulltext

MAX_PHRASES = 12
_CHUNKS = re.compile(r'["“]([^"”]+)["”]|\S+')
# A phrase in this many of the newest messages is common enough to find by reading them in order.
_SAMPLE, _COMMON = 8000, 16


@dataclass(frozen=True)
class Phrase:
    terms: tuple[str, ...]
    # Whether its last word may go on, as "refund" does in "refunded".
    open_ended: bool

    def needle(self) -> str:
        text = fulltext.column(self.terms)
        return text.rstrip() if self.open_ended else text

    def is_at(self, found: list[str], start: int) -> bool:
        return fulltext.column(found[start : start + len(self.terms)]).startswith(self.needle())


@dataclass(frozen=True)
class Search:
    """Matches a conversation that has every phrase in one of its messages."""

    phrases: tuple[Phrase, ...]

    @classmethod
    def parse(cls, typed: str) -> Self:
        phrases = []
        for chunk in _CHUNKS.finditer(typed):
            quoted = chunk[1]
            if found := terms(quoted or chunk[0].rstrip(".,;:!?") or chunk[0]):
                open_ended = not quoted and len(found[-1]) >= 4 and found[-1].isalpha()
                phrases.append(Phrase(tuple(found), open_ended))
        return cls(tuple(phrases[:MAX_PHRASES]))

    def entries(self, retention: Retention) -> QuerySet[SearchEntry]:
        holding_all = Q(*(Q(terms__contains=phrase.needle()) for phrase in self.phrases))
        return SearchEntry.objects.filter(holding_all, written_at__gt=retention.content_cutoff)

    def condition(self, retention: Retention) -> Q:
        """Both forms match the same conversations. They differ only in speed.

        The index hands over every match before the newest can be picked, which is slow for a
        common word. Reading conversations in order finds a page of those at once.
        """
        if not self.phrases:
            return Q(pk__in=[])
        entries = self.entries(retention)
        newest = SearchEntry.objects.aggregate(last=Max("pk", default=0))["last"]
        if entries.filter(pk__gt=newest - _SAMPLE)[:_COMMON].count() == _COMMON:
            return Q(Exists(entries.filter(conversation=OuterRef("pk"))))
        candidates = entries.filter(pk__in=INDEX.keys_with(self._index_terms()))
        return Q(pk__in=candidates.values("conversation"))

    def _index_terms(self) -> list[fulltext.Term]:
        wanted = [
            fulltext.Term(term, phrase.open_ended and position == len(phrase.terms))
            for phrase in self.phrases
            for position, term in enumerate(phrase.terms, 1)
        ]
        # Punctuation is everywhere, so it narrows nothing when there are words.
        return [term for term in wanted if not is_symbol(term.text)] or wanted

    def spans(self, text: str) -> Iterator[tuple[int, int]]:
        """Where the phrases stand in a text, in order and without overlap."""
        found = list(tokens(text))
        words = [token.term for token in found]
        position = 0
        while position < len(found):
            lengths = [len(p.terms) for p in self.phrases if p.is_at(words, position)]
            if lengths:
                yield found[position].start, found[position + max(lengths) - 1].end
            position += max(lengths, default=1)
