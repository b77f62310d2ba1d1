"""Splits text into search terms, the same way for every database and for queries.

Letter case and accents are dropped. Chinese, Japanese and Thai have no spaces, so each of their
characters is a term. A symbol is a term too, which is how `50%` is told from `50`.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import snowballstemmer

MAX_TERM = 40
_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
_MARKS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0966-\u0dff"
_PIECE = re.compile(
    rf"(?P<word>[{_UNSPACED}][\u3099\u309a]?|(?:[^\W_{_UNSPACED}]|[{_MARKS}])+)"
    r"|[^\s\u200b-\u200f\ufe0f]"
)
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f]")
_LOOK_ALIKES = str.maketrans("’‘“”‐–—øłđı", "''\"\"---oldi")
_SYMBOL = "§"

_STOP_WORDS = frozenset(
    """a about am an and any are as at be by can could d did do does for from had has have how i
    if in is it its ll m me my of on or our please re s should so t tell than that the their them
    then there these they this to us ve was we were what when where which who why will with would
    you your""".split()  # noqa: SIM905
)


class Token(NamedTuple):
    term: str
    start: int
    end: int


@lru_cache(maxsize=50_000)
def _term(piece: str, is_word: bool) -> str:
    folded = _ACCENTS.sub("", unicodedata.normalize("NFKD", piece)).casefold()
    folded = folded.translate(_LOOK_ALIKES)
    if is_word and (letters := "".join(c for c in folded if c.isalnum() or c > "\u00ff")):
        return letters[:MAX_TERM]
    return f"{_SYMBOL}{ord((folded or piece)[0]):x}"


def tokens(text: str) -> Iterator[Token]:
    for piece in _PIECE.finditer(text):
        yield Token(_term(piece[0], piece.lastgroup == "word"), piece.start(), piece.end())


def terms(text: str) -> list[str]:
    return [_term(piece[0], piece.lastgroup == "word") for piece in _PIECE.finditer(text)]


def is_symbol(term: str) -> bool:
    return term.startswith(_SYMBOL)


def keywords(text: str) -> list[str]:
    """The terms that carry a text's meaning, with English endings trimmed."""
    return [_stem(term) for term in terms(text) if not is_symbol(term) and term not in _STOP_WORDS]


@lru_cache(maxsize=50_000)
def _stem(word: str) -> str:
    return str(snowballstemmer.stemmer("english").stemWord(word))


def best_matches(question: str, texts: Sequence[str], within: float = 0) -> list[int]:
    """The positions of the texts that share the most, and the rarest, words with a question.

    One that scores less than `within` times the best is left out.
    """
    wanted = set(keywords(question[:2000]))
    shared = [Counter(word for word in keywords(text) if word in wanted) for text in texts]
    spread = Counter(word for words in shared for word in words)
    # A repeated word counts for more, but never for as much as two different ones.
    scores = [
        sum(math.log(1 + len(shared) / spread[word]) * n / (n + 1) for word, n in words.items())
        for words in shared
    ]
    floor = within * max(scores, default=0)
    return sorted((p for p, score in enumerate(scores) if score > floor), key=lambda p: -scores[p])
