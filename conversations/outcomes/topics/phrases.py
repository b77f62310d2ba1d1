"""Names a topic by what its questions have in common. A word that few people used cannot get in."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import regex

from dashboard.language.languages import ENGLISH, language_of, small_words, stem
from dashboard.language.small_talk import is_small_talk
from dashboard.language.writing import UNSPACED

SHARED_BY = 3
_SHORTEST_ALONE = 5
_LONGEST_PHRASE, _LONGEST_OPENING, _LONGEST_UNSPACED = 5, 6, 8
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
    i'm i've i'd can't don't didn't doesn't won't haven't hasn't isn't wasn't it's what's there's
    actually after again against already although always another anybody anymore anyone
    anything anyway anywhere around away because before between both cannot currently during each
    either else enough even ever every everything exactly few he her here him his however i'll instead
    into less let long may maybe might mine more most must myself neither never nor nothing off often once
    other over own perhaps probably quite rather same shall she since somebody someone sometimes soon
    such that's things those though through too under unless until upon very wanna well where's whether
    while whose within without wondering you're you've we're we've they're yours yourself"""
# They tell something only beside another word.
_WEAK = frozenset(
    """add allowed answer ask available bad best big change check come correct day different done due false
    fast find first fix free full give happen hear help high idea info information issue keep kind last
    left list live look lot low next number old open option people place problem put question
    ready reason recent right run said say send set show sort start stop stuff talk time today told
    tomorrow true turn type understand week word working wrong year yesterday""".split()  # noqa: SIM905
)
# For people who type no capitals. A short word with no vowel is taken for an acronym too.
_ACRONYM = regex.compile(
    r"[b-df-hj-np-tv-xz]{2,4}|ac|ai|api|apr|atm|emi|eta|eu|faq|i|iban|id|pto|sim|sso|uk|url|usa|usb|vat"
)
_PARTICLES = ("up", "out", "back", "off", "work")

Phrase = tuple[str, ...]


def name(asked: Sequence[tuple[str, str]], others: Sequence[str], taken: Collection[str]) -> str:
    """Empty when too few people share any words that tell something.

    `asked` holds each question with whoever asked it, and `others` are questions on other topics.
    """
    texts = [text for _, text in asked]
    small, weak = _small_words(texts), set(map(stem, _WEAK))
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

    # The usual spelling of each phrase that may be used, best first.
    usable: dict[Phrase, Phrase] = {}
    for key in sorted(sorted(askers), key=worth, reverse=True):
        words, said_by = max(spellings[key].items(), key=lambda spelled: len(spelled[1]))
        if len(said_by) >= SHARED_BY and not weak.issuperset(key):
            usable[key] = words
    people, cases = len({asker for asker, _ in asked}), _cases(texts)

    def written(phrases: list[Phrase]) -> str:
        return _joined([[cases.get(word, word) for word in words] for words in phrases])

    def best(least: float) -> str:
        chosen: list[Phrase] = []
        covered: set[str] = set()
        for key, words in usable.items():
            is_apt = len(askers[key]) >= least or written(chosen) in taken
            if is_apt and covered.isdisjoint(key):
                chosen.append(words)
                covered.update(key)
                if len(chosen) == 3 or (len(covered) > 1 and written(chosen) not in taken):
                    break
        if not chosen or len(chosen[0]) > 1:
            return written(chosen)
        # Words read better as people join them: "Verify my identity", and not "Identity, verify".
        for key, words in usable.items():
            is_common = len(askers[key]) >= people / (15 if len(covered) == len(key) > 1 else 6)
            is_whole = covered <= set(key) and len(words) > 1
            if is_common and is_whole and written([words]) not in taken:
                return written([words])
        if len(covered) > 1:
            return written(chosen)
        if opening := _opening(chosen[0][0], asked, least):
            return written([opening])
        # One word will do if most people use it, and it is not as slight as "Call" or "App".
        word = written(chosen)
        is_slight = word.isascii() and len(word) < _SHORTEST_ALONE and not word.isupper()
        return "" if is_slight or len(askers[tuple(covered)]) <= people / 2 else word

    return best(people / 5) or best(people / 15)


def _opening(word: str, asked: Sequence[tuple[str, str]], least: float) -> Phrase:
    """How people start a sentence that leads to the word, as in "Where were you born"."""
    askers: dict[Phrase, set[str]] = defaultdict(set)
    for asker, text in asked:
        for run in _runs(text.lower()):
            if word in run[2:_LONGEST_OPENING]:
                askers[tuple(run[: run.index(word, 2) + 1])].add(asker)
    shared = [words for words in askers if len(askers[words]) >= max(least, SHARED_BY)]
    return max(shared, key=lambda words: len(askers[words]), default=())


def _cases(texts: list[str]) -> dict[str, str]:
    """How each word is written where that is a choice: not at a sentence's start, nor in shouting."""
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for text in texts:
        for run in _runs(text.lower() if text.isupper() and " " in text else text):
            for position, word in enumerate(run):
                forms[word.lower()][word if position or not word.istitle() else ""] += 1
    cases, is_english = {}, _language(texts) == ENGLISH
    for word, seen in forms.items():
        del seen[""]
        form = max(seen.keys() - {word}, key=lambda each: (seen[each], each), default=word)
        if is_english and _ACRONYM.fullmatch(word):
            cases[word] = word.upper()
        elif seen[form] * (4 if form.isupper() else 1) > seen[word]:
            cases[word] = form
    return cases


def _stems(words: Phrase, small: frozenset[str]) -> Phrase:
    parts = (part for word in words for part in word.split("-"))
    return tuple(stem(part) for part in parts if part not in small) or words


def still_shared(old: str, asked: Sequence[tuple[str, str]]) -> bool:
    def sharers(phrase: str) -> set[str]:
        edge = "" if _SIGN.match(phrase) else r"\b"
        said = regex.compile(edge + r"\s+".join(map(regex.escape, phrase.split())) + edge, regex.I)
        return {asker for asker, text in asked if said.search(text.replace("’", "'"))}

    return all(len(sharers(phrase)) >= SHARED_BY for phrase in old.split(", "))


def _joined(phrases: list[list[str]]) -> str:
    text = ", ".join(("" if _SIGN.match(words[0]) else " ").join(words) for words in phrases)[:80]
    # A word such as "iPhone" keeps its small letter.
    return text[:1].upper() + text[1:] if phrases and phrases[0][0].islower() else text


def _language(texts: list[str]) -> str:
    told = Counter(filter(None, map(language_of, texts)))
    return max(told, key=told.__getitem__, default=ENGLISH)


def _small_words(texts: list[str]) -> frozenset[str]:
    languages = {ENGLISH, *filter(None, map(language_of, texts))}
    return frozenset(_VAGUE.split()).union(*map(small_words, languages))


def _runs(text: str) -> list[list[str]]:
    """The words that stand together, between punctuation, numbers and addresses."""
    runs: list[list[str]] = [[]]
    for piece in _PIECE.finditer(text[:400].replace("’", "'")):
        if piece["no"] or (runs[-1] and bool(piece["sign"]) != bool(_SIGN.match(runs[-1][-1]))):
            runs.append([])
        if not piece["no"]:
            runs[-1].append(piece[0])
    return [run for run in runs if run]


def _phrases(text: str, small: frozenset[str]) -> Iterator[Phrase]:
    """Runs of words that begin and end with one that tells something, in lower case."""
    for run in _runs(text.lower()):
        unspaced = bool(_SIGN.match(run[0]))
        tells = [
            not _GRAMMAR.match(word)
            if unspaced
            else word not in small and len(word) > 1 and not is_small_talk(word)
            for word in run
        ]
        shortest, longest = (2, _LONGEST_UNSPACED) if unspaced else (1, _LONGEST_PHRASE)
        for start in range(len(run)):
            for end in range(start + shortest, min(start + longest, len(run)) + 1):
                if tells[start] and (tells[end - 1] or run[end - 1] in _PARTICLES):
                    yield tuple(run[start:end])
