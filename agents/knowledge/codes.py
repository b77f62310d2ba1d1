"""A SKU or an error code means nothing to a model, and its neighbours look just like it."""

import regex
from django.db.models import QuerySet

from agents.knowledge import phrasings
from agents.knowledge.models import Chunk
from agents.knowledge.passages import passage_of
from agents.knowledge.words import INDEX
from dashboard.language.terms import keywords
from dashboard.language.writing import respelled
from dashboard.storage.fulltext import Term

_WORD = regex.compile(r"[A-Za-z0-9]+(?:[-_./][A-Za-z0-9]+)*")
_CODE = regex.compile(
    # Letters with digits, but no "5th", "30-day" or "10kg"; a long number; or NAMES_LIKE_THIS.
    r"(?!\d+-?[a-z]+$)(?=.*\d)(?=.*[A-Za-z]).{2,}|\d[\d-]{4,}|[A-Z]+(?:[_-][A-Z]+)+"
)
_MAX_CODES = 3
# In more documents than this it is a word like any other.
_FEW = 20
_READ = 100


def exactness(question: str, chunks: QuerySet[Chunk]) -> dict[int, int]:
    """For the passages that hold a code of the question: 2 if it is an attribute's value, else 1."""
    words = _WORD.findall(respelled(question))
    found: dict[int, int] = {}
    for code in list(dict.fromkeys(filter(_CODE.fullmatch, words)))[:_MAX_CODES]:
        if not (wanted := [*map(Term, keywords(code))]):
            continue
        holders = chunks.filter(pk__in=INDEX.keys_with(wanted), question=None).select_related(
            "document"
        )
        scored = [(chunk, n) for chunk in holders[:_READ] if (n := _holds(chunk, code))]
        if len({chunk.document_id for chunk, _ in scored}) <= _FEW:
            found |= {chunk.pk: found.get(chunk.pk, 0) + n for chunk, n in scored}
    return found


def _holds(chunk: Chunk, code: str) -> int:
    asked = phrasings.matched_in(chunk.document.record)
    held = (chunk.document.object_id, *passage_of(chunk).values(), asked)
    values = [str(value).casefold() for value in held]
    if code.casefold() in values:
        return 2
    alone = regex.compile(rf"(?<![a-z0-9][-_]?){regex.escape(code.casefold())}(?![-_]?[a-z0-9])")
    return int(any(map(alone.search, values)))
