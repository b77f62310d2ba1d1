"""The half of a search that goes by words: BM25 over stems, forgiving one typo in a word."""

import math
import string
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import regex
from django.core.cache.backends.locmem import LocMemCache
from django.db.models import QuerySet

from agents.knowledge.models import Chunk
from dashboard.jobs import reindexing
from dashboard.language import terms
from dashboard.language.languages import ENGLISH, small_words, stem
from dashboard.storage.fulltext import FullTextIndex, Term

INDEX = FullTextIndex("knowledge_chunk", "id")
# How many of a question's words, rarest first, may propose passages.
MAX_WORDS = 10
CANDIDATES = 200
_MAX_LOOK_UPS = 80
# A word in more passages than this counts as equally common.
_COUNT_UP_TO = 3000
_SATURATION, _LENGTH_WEIGHT = 1.2, 0.5  # BM25's k1 and b
_SMALL_WORD, _CORRECTED = 0.3, 0.8
_MAX_TYPOS = 3
_ALPHABETS = {
    regex.compile("[a-z]{5,16}"): string.ascii_lowercase,
    regex.compile("[а-я]{5,16}"): "".join(map(chr, range(ord("а"), ord("я") + 1))),
}

_SLIPS = frozenset(
    slip
    for row in ("qwertyuiop", "asdfghjkl", "zxcvbnm", "aeiaoeuiouay", "scksz", "dt", "pb")
    for a, b in pairwise(row)
    for slip in (a + b, b + a)
)

# Common words take longest to count, and their counts matter least.
_common = LocMemCache("common words", {"TIMEOUT": 600, "OPTIONS": {"MAX_ENTRIES": 5000}})

# A passage's document and terms, by its key.
Candidates = dict[int, tuple[int, str]]


class Asked(NamedTuple):
    """A candidate that stands for one of its document's `questions`, and not for a passage."""

    document: int
    terms: str


def read(chunks: QuerySet[Chunk]) -> Candidates:
    return {
        pk: (document, text) if question is None else Asked(document, text)
        for pk, document, text, question in chunks.values_list(
            "pk", "document", "terms", "question"
        )
    }


def _count_passages() -> int:
    """Up to the number beyond which more would hardly change a word's weight."""
    most = 4 * _COUNT_UP_TO
    if _common.get("plenty"):
        return most
    if (count := Chunk.objects.all()[:most].count()) == most:
        _common.set("plenty", True)
    return max(count, 1)


@dataclass(frozen=True)
class Word:
    # Its stems in the index's languages, each with the number of passages that hold it.
    forms: dict[str, int]
    # An article or the like, by which alone no passage fits.
    small: bool = False
    corrected: bool = False


@dataclass(frozen=True)
class Match:
    score: float
    # The share of the question that the passage holds, by the weight of its words.
    share: float


class Words:
    """The words of one question."""

    def __init__(
        self, question: str, languages: Collection[str], is_a_word: Callable[[str], bool]
    ) -> None:
        self._languages = sorted({ENGLISH, *languages})
        self._passages = _count_passages()
        forms = self._forms(question)
        spread = self._spread({form for each in forms.values() for form in each})
        small = frozenset[str]().union(*map(small_words, set(languages) - {ENGLISH}))
        small = frozenset() if forms.keys() <= small else small
        self._words: list[Word] = []
        typos = 0
        for written, each in forms.items():
            word = Word({form: spread[form] for form in each if spread[form]}, written in small)
            if not (word.forms or word.small or typos == _MAX_TYPOS or is_a_word(written)):
                typos += 1
                word = self._corrected(written)
            self._words.append(word)

    @property
    def count(self) -> int:
        return len(self._words)

    def _spread(self, forms: set[str]) -> dict[str, int]:
        keys = {form: f"{self._passages}:{form.encode().hex()}"[:200] for form in forms}
        known = {form: count for form, key in keys.items() if (count := _common.get(key))}
        counted = INDEX.count_each(list(forms - known.keys()), _COUNT_UP_TO)
        _common.set_many({keys[form]: n for form, n in counted.items() if n > CANDIDATES})
        return known | counted

    def _forms(self, question: str) -> dict[str, list[str]]:
        forms: dict[str, list[str]] = {}
        seen: set[str] = set()
        for word in terms.words_in(question):
            by_language = [terms.keywords_of(word, language) for language in self._languages]
            if new := list(dict.fromkeys(f for each in by_language for f in each if f not in seen)):
                forms[word.lower()] = new
            seen.update(new)
            if len(seen) >= _MAX_LOOK_UPS:
                return forms
        # A passage that has not been indexed again holds its words as they were written.
        written = set(terms.stems(token.term for token in terms.tokens(question))) - seen
        if written and reindexing.is_unfinished("reindex_passages"):
            forms |= {f"{term} ": [term] for term in sorted(written)[:_MAX_LOOK_UPS]}
        return forms

    def _corrected(self, written: str) -> Word:
        word = next((token.term for token in terms.tokens(written)), "")
        letters = next((a for script, a in _ALPHABETS.items() if script.fullmatch(word)), "")
        nearby = {stem(each, lang) for each in _edits(word, letters) for lang in self._languages}
        if not (nearby := {each for each in nearby if len(each) > 3}):
            return Word({})
        holders = INDEX.keys_with([*map(Term, sorted(nearby))], any_of=True)
        held = Chunk.objects.filter(pk__in=holders).values_list("terms", flat=True)[:20]
        found = sorted(nearby.intersection(term for text in held for term in text.split()))
        return Word(INDEX.count_each(found[:5], _COUNT_UP_TO), corrected=True)

    def candidates(self, chunks: QuerySet[Chunk], *, has_plenty: bool = False) -> Candidates:
        """Every passage with a rare word, and then those that hold the most of the common ones.

        Where meaning `has_plenty`, only those that hold all of the common ones add anything.
        """
        words = [word for word in self._words if word.forms and not word.small]
        words = sorted(words, key=lambda word: min(word.forms.values()))[:MAX_WORDS]
        rare = [Term(form) for word in words for form, n in word.forms.items() if n <= CANDIDATES]
        common = [[[Term(f)] for f in w.forms] for w in words if max(w.forms.values()) > CANDIDATES]
        found = read(chunks.filter(pk__in=INDEX.keys_with(rare, True))) if rare else {}
        enough = len(found) + CANDIDATES // 4
        groups = [common[:size] for size in range(len(common), 0, -1)] + [[c] for c in common[1:]]
        for group in groups[:1] if has_plenty else groups:
            found |= read(chunks.filter(pk__in=INDEX.keys_meeting(group))[:CANDIDATES])
            if len(found) >= enough:
                break
        return found

    def matches(self, candidates: Candidates) -> dict[int, Match]:
        lengths = {pk: text.count(" ") for pk, (_, text) in candidates.items()}
        average = sum(lengths.values()) / max(len(lengths), 1)
        weighed = [
            (word, [(f" {form} ", self._weight(word, n)) for form, n in word.forms.items()])
            for word in self._words
        ]
        # A word that no passage holds weighs as the rarest would.
        whole = sum(
            max((weight for _, weight in forms), default=self._weight(word, 1))
            for word, forms in weighed
            if not word.small
        )

        def match(pk: int) -> Match:
            damping = _SATURATION * (1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * lengths[pk] / average)
            text, score, held = candidates[pk][1], 0.0, 0.0
            for word, forms in weighed:
                best = heaviest = 0.0
                for form, weight in forms:
                    if n := text.count(form):
                        best = max(best, weight * n / (n + damping))
                        heaviest = max(heaviest, weight)
                score += best
                held += 0 if word.small else heaviest
            return Match(score, held / (whole or 1))

        return {pk: match(pk) for pk in candidates}

    def _weight(self, word: Word, holders: int) -> float:
        rarity = math.log(1 + (max(self._passages - holders, 0) + 0.5) / (holders + 0.5))
        return rarity * (_SMALL_WORD if word.small else _CORRECTED if word.corrected else 1)


def _edits(word: str, letters: str) -> Iterator[str]:
    """One letter left out, added, changed or swapped. People seldom miss the first."""
    for cut in range(1, len(word) + 1) if letters else ():
        head, tail = word[:cut], word[cut:]
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        for letter in letters:
            yield head + letter + tail
            # A short word is one letter from many others, so the slip must be a likely one.
            if len(word) > 6 or tail[:1] + letter in _SLIPS or not letter.isascii():
                yield head + letter + tail[1:]
