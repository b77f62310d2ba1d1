"""Ranked search of our own indices, from a whole question."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, QuerySet

from agents.knowledge import filters
from agents.knowledge.models import Chunk, Document
from agents.records import BODY_KEYS, key_in
from dashboard.jobs import reindexing
from dashboard.language.terms import keywords, stems, tokens
from dashboard.storage.fulltext import FullTextIndex, Term

INDEX = FullTextIndex("knowledge_chunk", "id")
MAX_WORDS = 10
CANDIDATES = 200
_MAX_LOOK_UPS = 60
# A word in more passages than this counts as equally common.
_COUNT_UP_TO = 3000
_SATURATION, _LENGTH_WEIGHT = 1.2, 0.5  # BM25's k1 and b


@dataclass(frozen=True)
class Scope:
    index_ids: Sequence[int]
    # "" stands for the documents that everyone shares.
    owners: Sequence[str] = ("",)
    restriction: filters.Filter = filters.EVERYTHING

    def chunks(self) -> QuerySet[Chunk]:
        rows = Chunk.objects.filter(index_id__in=self.index_ids, owner__in=self.owners)
        return rows.filter(filters.as_q(self.restriction, "document"))

    def documents(self) -> QuerySet[Document]:
        rows = Document.objects.filter(index__in=self.index_ids, owner__in=self.owners)
        return rows.filter(filters.as_q(self.restriction, "pk"))


def passage_of(chunk: Chunk) -> dict[str, Any]:
    """The document's attributes, with its body cut down to this passage."""
    record = dict(chunk.document.record)
    if key := key_in(record, BODY_KEYS):
        record[key] = record[key][chunk.start : chunk.end].strip()
    return record


def search(scope: Scope, question: str, limit: int) -> list[Chunk]:
    """The best passages, best first, with at most two of one document."""
    words = _words_of(question[:2000])
    if not question.strip():
        first = scope.documents().values("pk")[:limit]
        return list(Chunk.objects.filter(document__in=first, position=0).select_related("document"))
    spread = INDEX.count_each(words, _COUNT_UP_TO)
    words = sorted((word for word in words if spread[word]), key=spread.__getitem__)[:MAX_WORDS]
    if not words:
        return []
    candidates = _candidates(scope, words, spread)
    total = max(Chunk.objects.aggregate(last=Max("pk", default=0))["last"], 1)
    weights = {w: math.log(1 + total / spread[w]) for w in words}

    chosen: list[int] = []
    taken: Counter[int] = Counter()
    for pk in _ranked(candidates, weights):
        taken[candidates[pk][0]] += 1
        if taken[candidates[pk][0]] <= 2 and len(chosen) < limit:
            chosen.append(pk)
    found = Chunk.objects.select_related("document").in_bulk(chosen)
    return [found[pk] for pk in chosen if pk in found]


def _words_of(question: str) -> list[str]:
    words = list(dict.fromkeys(keywords(question)))[:_MAX_LOOK_UPS]
    # A passage that has not been indexed again holds its words as they were written.
    written = stems(token.term for token in tokens(question))
    written = [word for word in dict.fromkeys(written) if word not in words]
    if written and reindexing.is_unfinished("reindex_passages"):
        words += written[:_MAX_LOOK_UPS]
    return words


def _candidates(
    scope: Scope, words: list[str], spread: dict[str, int]
) -> dict[int, tuple[int, str]]:
    """Every passage with a rare word, and then those that hold the most of the common ones."""
    rows = scope.chunks().values_list("pk", "document", "terms")
    found: dict[int, tuple[int, str]] = {}
    rare = [Term(word) for word in words if spread[word] <= CANDIDATES]
    if rare:
        found = {
            pk: (document, terms)
            for pk, document, terms in rows.filter(pk__in=INDEX.keys_with(rare, any_of=True))
        }
    enough = len(found) + CANDIDATES // 4
    for group in _groups([Term(word) for word in words[len(rare) :]]):
        for pk, document, terms in rows.filter(pk__in=INDEX.keys_with(group))[:CANDIDATES]:
            found[pk] = (document, terms)
        if len(found) >= enough:
            break
    return found


def _groups(common: list[Term]) -> Iterator[list[Term]]:
    for size in range(len(common), 0, -1):
        yield common[:size]
    for term in common[1:]:
        yield [term]


def _ranked(candidates: dict[int, tuple[int, str]], weights: dict[str, float]) -> list[int]:
    terms = {pk: text.split() for pk, (_, text) in candidates.items()}
    average = sum(map(len, terms.values())) / max(len(terms), 1)

    def score(pk: int) -> float:
        damping = _SATURATION * (1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * len(terms[pk]) / average)
        counts = ((terms[pk].count(word), weight) for word, weight in weights.items())
        return sum(weight * count / (count + damping) for count, weight in counts)

    return sorted(sorted(terms), key=score, reverse=True)
