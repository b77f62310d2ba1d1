"""Splits text into search terms, the same way for every database and for queries.

Letter case and accents are dropped. In a script with no spaces, each character is a term. A symbol
is a term too, which is how `50%` is told from `50`.

`tokens` reads a text as it is written, and must not change: stored rows are found by it until they
are indexed again. `loose_tokens` and `inner_tokens` look past spelling and word boundaries.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import regex

from dashboard.language import writing
from dashboard.language.languages import ENGLISH, ENGLISH_STOP_WORDS, stem
from dashboard.language.writing import ATTACHED, INVISIBLE, RUN_TOGETHER, UNSPACED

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
# A term that no text gives, so that no phrase runs across it.
BOUNDARY = _SYMBOL
_PAIR = " "

_LETTER = rf"[[\p{{L}}\p{{N}}]--[{RUN_TOGETHER}{INVISIBLE}]]"
_LOOSE_PIECE = regex.compile(
    rf"""(?P<word> {_LETTER} (?: [{_LETTER}\p{{M}}]+ | [{INVISIBLE}--\u200b]++(?={_LETTER}) )*+
                 | (?P<unspaced> [[{UNSPACED}]&&[\p{{L}}\p{{N}}]] [{ATTACHED}]* )
                 | [\p{{Hangul}}&&\p{{L}}]+ )
       | (?P<symbol> [^\s{INVISIBLE}] )""",
    regex.V1 | regex.VERBOSE,
)
_PART = regex.compile(rf"\d+|[^\d{INVISIBLE}]+")
_MAY_BE_A_WORD = regex.compile(r"\p{Han}|[\p{Myanmar}\p{Khmer}]\p{M}")
# Letters that are typed for each other, and Hebrew's forms for the end of a word.
_LOOSE_LETTERS = str.maketrans("يےةەہھךםןףץ", "ییههههכמנפצ")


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


@lru_cache(maxsize=50_000)
def _spelled(piece: str, is_word: bool = True) -> str:
    usual = writing.respelled(piece) or piece
    if is_word and writing.is_korean(usual):
        return usual[:MAX_TERM]
    return _term(usual, is_word).translate(_LOOSE_LETTERS)


@lru_cache(maxsize=50_000)
def _loose_term(piece: str, is_word: bool = True) -> str:
    return writing.without_article(_spelled(piece, is_word))


def loose_tokens(text: str) -> Iterator[Token]:
    """In one spelling, and without Arabic's article."""
    for piece in _LOOSE_PIECE.finditer(text):
        yield Token(_loose_term(piece[0], bool(piece["word"])), *piece.span())


def loose_terms(text: str) -> tuple[list[str], list[str]]:
    """The terms of `loose_tokens`, and the distinct ones of `inner_tokens`, in one pass."""
    pieces = _LOOSE_PIECE.findall(text)
    inner = (token.term for word, _, _ in dict.fromkeys(pieces) for token in _inside(word))
    loose = [_loose_term(word or symbol, not symbol) for word, _, symbol in pieces]
    return loose, list(dict.fromkeys(inner))


def inner_tokens(text: str) -> Iterator[Token]:
    """The words inside words: `48213` in `ORD48213`, or what follows a prefix."""
    for piece in _LOOSE_PIECE.finditer(text):
        for term, start, end in _inside(piece["word"] or ""):
            yield Token(term, piece.start() + start, piece.start() + end)


@lru_cache(maxsize=50_000)
def _inside(word: str) -> tuple[Token, ...]:
    if not word or (word.isascii() and word.isalpha()):
        return ()
    whole = _loose_term(word)
    if writing.is_korean(whole):
        # A compound has no spaces, so a word may begin at any syllable.
        return tuple(Token(whole[cut:], 0, len(word)) for cut in range(1, min(len(whole) - 1, 8)))
    found = [Token(term, 0, len(word)) for term in writing.without_prefixes(_spelled(word))]
    for part in _PART.finditer(word, 0, 2 * MAX_TERM):
        terms = [_loose_term(part[0]), *writing.without_prefixes(_spelled(part[0]))]
        found += [Token(term, *part.span()) for term in terms if len(term) > 1]
    return tuple(token for token in dict.fromkeys(found) if token.term != whole)


def is_symbol(term: str) -> bool:
    return term.startswith(_SYMBOL)


def keywords(text: str, language: str = ENGLISH) -> list[str]:
    """The terms that carry a text's meaning, with that language's endings trimmed."""
    return [term for word in words_in(text) for term in keywords_of(word, language)]


def words_in(text: str) -> Iterator[str]:
    """As they are written. Where no spaces show them, each pair of characters stands in for one."""
    previous = ""
    for piece in _LOOSE_PIECE.finditer(text):
        word, character = piece.group("word", "unspaced")
        if character and previous:
            yield f"{previous}{_PAIR}{character}"
        if word and (not character or _MAY_BE_A_WORD.match(character)):
            yield word
        previous = character or ""


@lru_cache(maxsize=50_000)
def keywords_of(word: str, language: str = ENGLISH) -> list[str]:
    """Of one of `words_in`."""
    if _PAIR in word:
        return ["".join(map(_spelled, word.split(_PAIR)))]
    whole = _loose_term(word)
    if writing.is_korean(whole):
        others = [whole[start : start + 2] for start in range(len(whole) - 1)]
        return list(dict.fromkeys([writing.without_particle(whole), *others]))
    found = stems([whole, *(token.term for token in _inside(word))], language)
    if not word.isascii() and (found or whole in ENGLISH_STOP_WORDS):
        # A stemmer knows endings by their accents, which people often leave out. And "thé" is tea.
        found.append(_loose_term(stem(unicodedata.normalize("NFC", word).lower(), language)))
    return list(dict.fromkeys(found))


def stems(found: Iterable[str], language: str = ENGLISH) -> list[str]:
    kept = (term for term in found if not is_symbol(term) and term not in ENGLISH_STOP_WORDS)
    return [stem(term, language) for term in kept]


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
