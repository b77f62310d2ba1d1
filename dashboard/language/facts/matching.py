"""Which of an answer's numbers, dates, links and addresses are in none of its sources.

Values are compared, and not their spellings. A source is read generously, in every way that it
could be meant, because a wrong mark costs more than a missing one. Every pattern has a bounded
length, so the time is linear in the text's.
"""

import re
import unicodedata
from collections import deque
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

from dashboard.language.facts import addresses, dates, number_words, numbers
from dashboard.language.facts.fact import Fact, Key

_SIGNS = dict.fromkeys("\u00a0\u2009\u202f\u3000", " ") | dict.fromkeys("‐‑‒–—−－~〜", "-")
_SIGNS |= dict(zip("٫٬’．：／％٪＋＠İ", ".,'.:/%%+@i", strict=True))
_UNUSUAL = re.compile(rf"[^\D0-9]|[{''.join(_SIGNS)}]")
# Each takes its text away from those after it.
_FINDERS = (addresses.emails, addresses.links, dates.in_digits, dates.named, dates.times)
_TAKEN = "\0"
_start = attrgetter("start")


def unsourced(answer: str, sources: Iterable[str]) -> list[str]:
    """As the answer writes them, each once."""
    known = set[Key]().union(*map(keys_in, sources))
    return as_written(answer, [fact for fact in claims_in(answer) if not fact.is_among(known)])


def as_written(text: str, facts: Iterable[Fact]) -> list[str]:
    return list(dict.fromkeys(text[fact.start : fact.end] for fact in facts))


def keys_in(source: str) -> set[Key]:
    """All that a source vouches for."""
    return {key for fact in _facts(_plain(source), in_answer=False) for key in fact.vouches_for()}


def sourced_keys_in(answer: str, marked: Container[str]) -> set[Key]:
    """What an answer that has been checked vouches for."""
    sourced = (fact for fact in claims_in(answer) if answer[fact.start : fact.end] not in marked)
    return {key for fact in sourced for key in fact.vouches_for()}


def claims_in(answer: str) -> list[Fact]:
    """In their order. None overlaps another."""
    claims: list[Fact] = []
    for fact in sorted(_facts(_plain(answer), in_answer=True), key=_start):
        if fact.is_claim and (not claims or claims[-1].end <= fact.start):
            claims.append(fact)
    return claims


def _plain(text: str) -> str:
    """In lower case, with Western digits and signs. Every character keeps its place."""
    return _UNUSUAL.sub(lambda m: _SIGNS.get(m[0]) or str(unicodedata.digit(m[0])), text).lower()


def _facts(text: str, *, in_answer: bool) -> Iterator[Fact]:
    for finder in _FINDERS:
        found = list(finder(text))
        yield from found
        text = _without(text, [(fact.start, fact.end) for fact in found if fact.is_claim])
    yield from addresses.paths(text)
    if in_answer:
        text = _without(text, numbers.numbering(text))
    in_digits = list(numbers.in_digits(text))
    yield from _gathered(in_digits, [*addresses.phones(text), *dates.short(text)])
    yield from number_words.spelled_out(_without(text, [(f.start, f.end) for f in in_digits]))


def _without(text: str, spans: Iterable[tuple[int, int]]) -> str:
    pieces, done = [], 0
    for start, end in sorted(spans):
        if end > done:
            pieces += [text[done:start], _TAKEN * (end - max(start, done))]
            done = end
    return "".join([*pieces, text[done:]])


def _gathered(pieces: list[Fact], wholes: list[Fact]) -> Iterator[Fact]:
    """Numbers that may together be one thing, such as a phone number, become its parts."""
    left = deque(pieces)
    for whole in sorted(wholes, key=_start):
        while left and left[0].end <= whole.start:
            yield left.popleft()
        parts = []
        while left and left[0].start < whole.end:
            parts.append(left.popleft())
        if parts:
            start, end = min(whole.start, parts[0].start), max(whole.end, parts[-1].end)
            given = [*whole.gives, *(key for part in parts for key in part.vouches_for())]
            yield replace(whole, start=start, end=end, parts=parts, gives=given)
    yield from left
