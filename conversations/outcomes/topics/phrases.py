"""Names a topic by what its questions have in common. A word that few people used cannot get in."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import regex

from dashboard.language.languages import ENGLISH, language_of, small_words, stem
from dashboard.language.small_talk import is_small_talk
from dashboard.language.writing import UNSPACED

SHARED_BY = 3
_LONGEST_PHRASE, _LONGEST_UNSPACED = 4, 8
# An address, a number or a code is nobody's topic, however often it comes.
_PIECE = regex.compile(
    rf"(?P<no>\S*(?:@|://)\S*|[a-z]*\d\w*|[^\w\s'’-])|(?P<sign>[{UNSPACED}]\p{{M}}*)"
    rf"|[[\p{{L}}\p{{M}}]--[{UNSPACED}]]+(?:['’-]\p{{L}}+)*",
    regex.V1 | regex.IGNORECASE,
)
_SIGN = regex.compile(f"[{UNSPACED}]")
_ROUGHLY = regex.compile(rf"[{UNSPACED}]|[\w--[{UNSPACED}]]+", regex.V1)
_GRAMMAR = regex.compile(r"[\p{Hiragana}的了吗呢我你是么怎]")
# They turn up in questions about anything.
_VAGUE = """able also been being go going just know like make made many much new now one out possible
    only ago couple give tried up wanted earlier
    really see seem some still something take thing think trying try use using way went work yet
    i'm i've i'd can't don't didn't doesn't won't haven't hasn't isn't wasn't it's what's there's"""
_PARTICLES = ("up", "out", "back", "off")

Phrase = tuple[str, ...]


def name(asked: Sequence[tuple[str, str]], others: Sequence[str], taken: Collection[str]) -> str:
    """Empty when too few people share any words.

    `asked` holds each question with whoever asked it, and `others` are questions on other topics.
    """
    small = _small_words([text for _, text in asked])
    askers: dict[Phrase, set[str]] = defaultdict(set)
    spellings: dict[Phrase, dict[Phrase, set[str]]] = defaultdict(lambda: defaultdict(set))
    for asker, text in asked:
        for words in _phrases(text, small):
            askers[key := _stems(words, small)].add(asker)
            spellings[key][words].add(asker)
    elsewhere = Counter(
        each for text in others for each in {*map(stem, _ROUGHLY.findall(text[:200].lower()))}
    )

    def worth(key: Phrase) -> float:
        rarity = sum(1 / (1 + 4 * elsewhere[each] / max(len(others), 1)) for each in key)
        return float(len(askers[key]) * (rarity / (2 if _SIGN.match(key[0]) else 1)) ** 1.5)

    people = len({asker for asker, _ in asked})
    chosen: list[str] = []
    covered: set[str] = set()
    for key in sorted(sorted(askers), key=worth, reverse=True):
        words, said_by = max(spellings[key].items(), key=lambda spelled: len(spelled[1]))
        is_apt = not chosen or len(askers[key]) >= people / 5 or _joined(chosen) in taken
        if len(said_by) >= SHARED_BY and is_apt and covered.isdisjoint(key):
            chosen.append(("" if _SIGN.match(words[0]) else " ").join(words))
            covered.update(key)
            if len(chosen) == 3 or (len(covered) > 1 and _joined(chosen) not in taken):
                break
    return _joined(chosen)


def _stems(words: Phrase, small: frozenset[str]) -> Phrase:
    parts = (part for word in words for part in word.lower().split("-"))
    return tuple(stem(part) for part in parts if part not in small) or words


def still_shared(old: str, asked: Sequence[tuple[str, str]]) -> bool:
    def sharers(phrase: str) -> set[str]:
        edge = "" if _SIGN.match(phrase) else r"\b"
        said = regex.compile(edge + r"\s+".join(map(regex.escape, phrase.split())) + edge, regex.I)
        return {asker for asker, text in asked if said.search(text.replace("’", "'"))}

    return all(len(sharers(phrase)) >= SHARED_BY for phrase in old.split(", "))


def _joined(phrases: list[str]) -> str:
    text = ", ".join(phrases)[:80]
    return text[:1].upper() + text[1:]


def _small_words(texts: list[str]) -> frozenset[str]:
    languages = {ENGLISH, *filter(None, map(language_of, texts))}
    return frozenset(_VAGUE.split()).union(*map(small_words, languages))


def _phrases(text: str, small: frozenset[str]) -> Iterator[Phrase]:
    """Runs of words that begin and end with one that tells something."""
    runs: list[list[str]] = [[]]
    for piece in _PIECE.finditer(text[:400].replace("’", "'")):
        if piece["no"] or (runs[-1] and bool(piece["sign"]) != bool(_SIGN.match(runs[-1][-1]))):
            runs.append([])
        if not piece["no"]:
            runs[-1].append(piece[0] if piece[0].isupper() else piece[0].lower())
    for run in filter(None, runs):
        unspaced = bool(_SIGN.match(run[0]))
        tells = [
            not _GRAMMAR.match(word)
            if unspaced
            else word.lower() not in small and len(word) > 1 and not is_small_talk(word)
            for word in run
        ]
        shortest, longest = (2, _LONGEST_UNSPACED) if unspaced else (1, _LONGEST_PHRASE)
        for start in range(len(run)):
            for end in range(start + shortest, min(start + longest, len(run)) + 1):
                if tells[start] and (tells[end - 1] or run[end - 1] in _PARTICLES):
                    yield tuple(run[start:end])
