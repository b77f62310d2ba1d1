"""Which language a text is in, as far as search needs to know: its stems and its small words."""

import threading
from collections import Counter, defaultdict
from functools import cache, lru_cache

import regex
import snowballstemmer

ENGLISH = "english"
# Any language that is not written in Latin letters. The script of each word picks its stemmer.
OTHER_SCRIPT = "other"
# By the names that both Snowball and the lists of stop words use.
_LATIN = (
    *("catalan", "czech", "danish", "dutch", "finnish", "french", "german", "hungarian"),
    *("indonesian", "italian", "norwegian", "polish", "portuguese", "romanian", "spanish"),
    *("swedish", "turkish"),
)
_NOT_STEMMED = ("slovak", "vietnamese")
_IN_OTHER_SCRIPTS = ("arabic", "bulgarian", "greek", "hebrew", "hindi", "russian", "ukrainian")
_SCRIPT = regex.compile(
    r"(?P<russian>\p{Cyrillic})|(?P<greek>\p{Greek})|(?P<hindi>\p{Devanagari})"
    r"|(?P<tamil>\p{Tamil})|(?P<armenian>\p{Armenian})"
)
_WORD = regex.compile(r"[\p{L}\p{M}]+")
_LATIN_LETTER = regex.compile(r"\p{Latin}")
# The published lists hold words such as Spanish "cuenta", an account. Those are mostly longer.
_LONGEST_SMALL_WORD = 5
ENGLISH_STOP_WORDS = frozenset(
    """a about am an and any are as at be by can could d did do does for from had has have how i
    if in is it its ll m me my of on or our please re s should so t tell than that the their them
    then there these they this to us ve was we were what when where which who why will with would
    you your""".split()  # noqa: SIM905
)
_stemmers = threading.local()


@cache
def small_words(language: str) -> frozenset[str]:
    """Articles, pronouns and their like, in lower case."""
    from stop_words import get_stop_words

    if language == ENGLISH:
        return ENGLISH_STOP_WORDS | {"not", "no", "but", "get", "got", "want", "need", "don", "all"}
    lists = _IN_OTHER_SCRIPTS if language == OTHER_SCRIPT else [language]
    listed = (word.lower() for name in lists for word in get_stop_words(name))
    return frozenset(word for word in listed if len(word) <= _LONGEST_SMALL_WORD)


@cache
def _speakers() -> dict[str, list[str]]:
    speakers = defaultdict(list)
    for language in (ENGLISH, *_LATIN, *_NOT_STEMMED):
        for word in small_words(language):
            # Some lists hold every letter, or syllables that are words in English.
            if language == ENGLISH or (
                len(word) > 1 and (language != "vietnamese" or not word.isascii())
            ):
                speakers[word].append(language)
    return dict(speakers)


def language_of(text: str) -> str | None:
    """None when its small words do not tell, as in a product's name."""
    words = _WORD.findall(text[:1500].lower())
    letters = "".join(words)
    if not letters.isascii() and len(_LATIN_LETTER.findall(letters)) < len(letters) * 0.6:
        return OTHER_SCRIPT
    speakers = _speakers()
    votes = Counter(language for word in set(words) for language in speakers.get(word, ()))
    if not votes:
        return None
    language, most = votes.most_common(1)[0]
    if votes[ENGLISH] == most:
        return ENGLISH if most > 1 or len(votes) == 1 else None
    return language if most > 1 else None


@lru_cache(maxsize=100_000)
def stem(word: str, language: str = ENGLISH) -> str:
    """`language` is for a word in Latin letters."""
    script = None if word.isascii() else _SCRIPT.match(word)
    name = str(script.lastgroup) if script else language if language in _LATIN else ENGLISH
    # A stemmer holds the word that it is working on, so each thread has its own.
    if name not in vars(_stemmers):
        setattr(_stemmers, name, snowballstemmer.stemmer(name))
    return str(getattr(_stemmers, name).stemWord(word)) or word
