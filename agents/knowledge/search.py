"""Ranked search of our own indices, by meaning and words together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.db.models import QuerySet

from agents.embedding.embedder import Embedder
from agents.knowledge import answerable, codes, filters
from agents.knowledge.models import Chunk, Document, Index
from agents.knowledge.passages import passage_of as passage_of
from agents.knowledge.question import MAX_CHARACTERS, Question, understood
from agents.knowledge.question import understand as understand
from agents.knowledge.words import Asked, Candidates, Match, Words, read
from dashboard.language.languages import ENGLISH, language_of
from dashboard.storage import sql

if TYPE_CHECKING:
    from agents.knowledge.matrix import Cosines

# The weight of meaning against words, where the model knows the language and where it does not.
FLUENT, FOREIGN = 0.7, 0.3
# A passage fits if it is this like the question; or a little less, and shares a word with it; or
# holds this much of its words.
ALIKE, NEARLY_ALIKE, MOST_WORDS = 0.22, 0.14, 0.45
# Two questions are more alike than a question and the passage that answers it, by about so much.
_QUESTIONS_LEAD = 0.15
_NEAREST = 50
_WIDEST = 2000
_READ_WHOLE = 200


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


@dataclass(frozen=True)
class Hit:
    chunk: Chunk
    # From 0 for unrelated to 1 for the same. None where only words were searched.
    likeness: float | None
    # Whether its document answers the question, and is not merely the nearest that there is.
    answers: bool = True


def is_answerable(found: Sequence[Hit]) -> bool:
    return bool(found) and found[0].answers


def search(scope: Scope, question: str | Question, limit: int) -> list[Chunk]:
    """The best passages, best first, with at most two of one document."""
    return [hit.chunk for hit in hits(scope, question, limit)]


def hits(scope: Scope, question: str | Question, limit: int, per_document: int = 2) -> list[Hit]:
    question = understood(question) if isinstance(question, str) else question
    if not (text := question.text[:MAX_CHARACTERS].strip()):
        first = scope.documents().order_by("pk").values("pk")[:limit]
        openings = Chunk.objects.filter(document__in=first, position=0, question=None)
        return [Hit(c, None) for c in openings.order_by("document").select_related("document")]
    indices, embedder = list(Index.objects.filter(pk__in=scope.index_ids)), question.embedder
    languages = {language for index in indices for language in index.languages}
    words = Words(text, languages, embedder.knows if embedder else lambda _: False)
    chunks, among = scope.chunks(), filters.narrowed(scope.restriction)
    fluent = bool(embedder and _is_fluent(embedder, text, indices))
    near, candidates = None, {}
    if embedder and question.vector is not None:
        from agents.knowledge.matrix import cosines

        near = cosines(indices, scope.owners, embedder.key, question.vector, among)
        if fluent:
            candidates = _nearest(chunks, near, embedder, max(_NEAREST, 2 * limit))
    candidates |= _by_words(
        words, chunks, among, has_plenty=len(candidates) >= max(_NEAREST, limit) // 2
    )
    exactness = codes.exactness(text, chunks)
    if unread := exactness.keys() - candidates.keys():
        candidates |= read(chunks.filter(pk__in=unread))
    if asking := {pk for pk, each in candidates.items() if isinstance(each, Asked)}:
        theirs = {candidates[pk][0] for pk in asking}
        candidates |= read(Chunk.objects.filter(document__in=theirs, position=0, question=None))
    likeness: dict[int, float] = {}
    if embedder and near:
        likeness = {
            pk: embedder.likeness(cosine) - (_QUESTIONS_LEAD if pk in asking else 0)
            for pk, cosine in near.of(list(candidates)).items()
        }

    matches = words.matches(candidates)
    scores = _scores(matches, likeness, FLUENT if fluent else FOREIGN)
    meant = likeness if fluent else {}
    fitting = {pk for pk in candidates if pk in exactness or _fits(matches[pk], meant.get(pk))}
    answering = {
        candidates[pk][0]
        for pk in fitting
        if answerable.answers(meant.get(pk), matches[pk].share, words.count, exactness.get(pk, 0))
    }
    for pk, passage in _spoken_for(
        fitting & asking, candidates.keys() - asking, candidates, scores
    ):
        fitting.add(passage)
        scores[passage] = max(scores[passage], scores[pk])
        if pk in likeness:
            likeness[passage] = max(likeness.get(passage, 0), likeness[pk])
    ranked = sorted(fitting - asking, key=lambda pk: (-exactness.get(pk, 0), -scores[pk], pk))
    chosen: list[int] = []
    taken: Counter[int] = Counter()
    for pk in ranked:
        taken[candidates[pk][0]] += 1
        if taken[candidates[pk][0]] <= per_document and len(chosen) < limit:
            chosen.append(pk)
    found = Chunk.objects.select_related("document").in_bulk(chosen)
    return [
        Hit(found[pk], likeness.get(pk), candidates[pk][0] in answering)
        for pk in chosen
        if pk in found
    ]


def _spoken_for(
    questions: set[int], passages: set[int], candidates: Candidates, scores: dict[int, float]
) -> list[tuple[int, int]]:
    """Each of a document's questions speaks for the passage of that document that fits best."""
    best = {candidates[pk][0]: pk for pk in sorted(passages, key=lambda pk: (scores[pk], -pk))}
    return [(pk, best[candidates[pk][0]]) for pk in questions if candidates[pk][0] in best]


def _by_words(
    words: Words, chunks: QuerySet[Chunk], among: set[int] | None, *, has_plenty: bool
) -> Candidates:
    # The full-text index would go through every holder of a word to find so few.
    if among is not None and len(among) <= _READ_WHOLE:
        every = read(chunks.filter(document__in=among)[: 2 * _READ_WHOLE])
        if len(every) < 2 * _READ_WHOLE:
            return every
    return words.candidates(chunks, has_plenty=has_plenty)


def _is_fluent(embedder: Embedder, question: str, indices: Sequence[Index]) -> bool:
    """To an English model, any two texts in another language look alike."""
    if embedder.multilingual:
        return True
    if all(index.languages and ENGLISH not in index.languages for index in indices):
        return False
    asked = language_of(question)
    if asked is None:
        return all(index.language == ENGLISH for index in indices)
    # A few small words are weak evidence, unless there are documents in that language.
    return asked == ENGLISH or (
        question.isascii() and all(asked not in i.languages for i in indices)
    )


def _nearest(
    chunks: QuerySet[Chunk], near: "Cosines", embedder: Embedder, count: int
) -> Candidates:
    """The database decides which of the nearest are in scope, so a filter binds as it does words."""
    floor = embedder.cosine(ALIKE)
    size = count
    while size <= max(_WIDEST, count):
        keys = near.best(size, floor)
        found = read(chunks.filter(pk__in=sql.among(keys)))
        if len(keys) < size or len(found) >= count // 2:
            return found
        size *= 6
    allowed = set(chunks.values_list("pk", flat=True))
    keys = [pk for pk in near.best(len(near.chunks), floor) if pk in allowed]
    return read(Chunk.objects.filter(pk__in=keys[:count]))


def _scores(
    matches: dict[int, Match], likeness: dict[int, float], weight: float
) -> dict[int, float]:
    """A weighted sum of both, each scaled to its best. It beats rank fusion on every set tried."""
    best_score = max((match.score for match in matches.values()), default=0) or 1
    best_likeness = max([*likeness.values(), ALIKE])
    by_words = {pk: match.score / best_score for pk, match in matches.items()}
    # A passage that waits to be read goes by its words alone.
    return {
        pk: weight * likeness[pk] / best_likeness + (1 - weight) * score
        if pk in likeness
        else score
        for pk, score in by_words.items()
    }


def _fits(match: Match, likeness: float | None) -> bool:
    if likeness is None:
        return match.share > 0
    return match.share >= MOST_WORDS or likeness >= (NEARLY_ALIKE if match.share else ALIKE)
