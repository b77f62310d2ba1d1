"""What someone typed into the search box. It has no operators, so it has no syntax errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import regex
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from conversations.records.search.index import INDEX
from conversations.records.search.models import SearchEntry
from dashboard.app_settings.retention import Retention
from dashboard.language import writing
from dashboard.language.plain import blank_marks
from dashboard.language.terms import Token, inner_tokens, is_symbol, loose_tokens, terms, tokens
from dashboard.storage import fulltext

MAX_PHRASES = 12
_CHUNKS = regex.compile(r'(?|["“”＂]([^"”＂]+)["”＂]|„([^“”]+)[“”]|«([^»]+)»|「([^」]+)」)|\S+')
_CLOSING = regex.compile(r"^[¿¡]+|\p{Terminal_Punctuation}+$")
# A phrase in this many of the newest messages is common enough to find by reading them in order.
_SAMPLE, _COMMON = 8000, 16


@dataclass(frozen=True)
class Phrase:
    terms: tuple[str, ...]
    # Whether its last word may go on, as "refund" does in "refunded".
    open_ended: bool
    # The same words in one spelling, where that is another.
    loosely: "Phrase | None" = None

    @classmethod
    def parse(cls, typed: str, quoted: bool) -> Self | None:
        if not (written := terms(typed)):
            return None
        loose = [token.term for token in loose_tokens(blank_marks(typed))]
        if loose and not quoted and len(bare := writing.without_particle(loose[-1])) > 1:
            loose[-1] = bare
        other = cls(tuple(loose), _may_go_on(loose[-1], quoted)) if loose else None
        return cls(
            tuple(written), _may_go_on(written[-1], quoted), other if loose != written else None
        )

    @property
    def forms(self) -> list["Phrase"]:
        return [self, self.loosely] if self.loosely else [self]

    def needle(self) -> str:
        text = fulltext.column(self.terms)
        return text.rstrip() if self.open_ended else text

    def is_at(self, found: list[str], start: int) -> bool:
        return fulltext.column(found[start : start + len(self.terms)]).startswith(self.needle())

    def index_terms(self) -> list[fulltext.Term]:
        wanted = [
            fulltext.Term(term, self.open_ended and position == len(self.terms))
            for position, term in enumerate(self.terms, 1)
        ]
        # Punctuation is everywhere, so it narrows nothing when there are words.
        return [term for term in wanted if not is_symbol(term.text)] or wanted


def _may_go_on(term: str, quoted: bool) -> bool:
    return writing.is_korean(term) or (not quoted and len(term) >= 4 and term.isalpha())


@dataclass(frozen=True)
class Search:
    """Matches a conversation that has every phrase in one of its messages."""

    phrases: tuple[Phrase, ...]

    @classmethod
    def parse(cls, typed: str) -> Self:
        phrases = (
            Phrase.parse(chunk[1] or _CLOSING.sub("", chunk[0]) or chunk[0], quoted=bool(chunk[1]))
            for chunk in _CHUNKS.finditer(typed)
        )
        return cls(tuple(filter(None, phrases))[:MAX_PHRASES])

    def entries(self, retention: Retention) -> QuerySet[SearchEntry]:
        entries = SearchEntry.objects.filter(written_at__gt=retention.content_cutoff)
        for phrase in self.phrases:
            holding = (Q(terms__contains=form.needle()) for form in phrase.forms)
            entries = entries.filter(Q(*holding, _connector=Q.OR))
        return entries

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
        candidates = entries.filter(pk__in=INDEX.keys_meeting(self._choices()))
        return Q(pk__in=candidates.values("conversation"))

    def _choices(self) -> list[fulltext.Choice]:
        worded = [phrase for phrase in self.phrases if not all(map(is_symbol, phrase.terms))]
        return [[form.index_terms() for form in phrase.forms] for phrase in worded or self.phrases]

    def spans(self, text: str) -> Iterator[tuple[int, int]]:
        """Where the phrases stand in a text, in order and without overlap."""
        shown = blank_marks(text)
        readings = [list(tokens(text)), list(loose_tokens(shown))]
        readings += ([token] for token in inner_tokens(shown))
        found = (span for reading in readings for span in self._spans_in(reading))
        reached = 0
        for start, end in sorted(found, key=lambda span: (span[0], -span[1])):
            if end > reached:
                yield max(start, reached), end
                reached = end

    def _spans_in(self, reading: list[Token]) -> Iterator[tuple[int, int]]:
        words = [token.term for token in reading]
        for form in (form for phrase in self.phrases for form in phrase.forms):
            for position, word in enumerate(words):
                if word.startswith(form.terms[0]) and form.is_at(words, position):
                    yield reading[position].start, reading[position + len(form.terms) - 1].end
