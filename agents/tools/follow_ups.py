"""Tells, with no model, whether a question leans on the ones before it."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from dashboard.language.terms import keywords
from dashboard.language.writing import count_words

_FEW_WORDS = 3
_SHORT_SENTENCE = 9
_EARLIER_QUESTIONS, _EARLIER_CHARACTERS = 3, 300
_OPENER = re.compile(
    r"""\W*(?:(?:ok|okay|thanks|great)\W+)?(?:
        (?: (?:and\s|but\s)?(?:what|how)\sabout | (?:and\s)?what\sif | and | or | but | also | even
          | same\sfor | (?:und\s)?(?:was\sist|wie\sist\ses)\smit | und | oder | auch
          | et | ou | y | e | o | en | och | og | ja | a | i | ve | peki | dan | còn | а | и | і | και | और
        )\b
        | 那么? | 还有 | 還有 | では | じゃあ | それでは | 그럼 | 그리고 | وماذا\sعن | ומה\sעם
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_CLOSER = re.compile(r"(?:\b(?:too|as well|instead|then)|呢|は|[은는]요?)\W*$", re.IGNORECASE)
# Openers in other languages, and in English ordinary words.
_ENGLISH_TOO = re.compile(r"\W*[ai]\b[^?]*$", re.IGNORECASE)
_PRONOUN = re.compile(
    r"""\b(?: it(?!(?:\sis|['’]s)?\s(?:possible|true|ok|okay)\b) | its | they | them | their | those | these
        | that | this | ones? | (?<!gibt\s)es(?=\W*$|\s\w+\W*$) | das(?=\W*$|\s\w+\W*$) | dafür
        | davon | damit | ça | cela | eso | esto | isso | questo | dat | det | это | он | она | они )\b
        | 它 | 这个 | 那个 | 這個 | 那個 | それ | その | 그것 | 그거
        | ^\W*(?:how\s(?:much|many|long|so)|why(?:\snot)?|when|where|(?:tell\sme\s)?more)\W*$""",
    re.VERBOSE | re.IGNORECASE,
)


class Leaning(Enum):
    NONE = auto()
    # "Norway?" may go on from the last question, or be a new one.
    PERHAPS = auto()
    # "And to Norway?" asks the same about something else.
    VARIES = auto()
    # "How much is it?" asks something else about the same.
    REFERS = auto()


# Such a question cannot be searched for by itself.
CLEARLY = (Leaning.VARIES, Leaning.REFERS)


def leaning_of(question: str) -> Leaning:
    if len(question) > _EARLIER_CHARACTERS or (words := count_words(question)) > _SHORT_SENTENCE:
        return Leaning.NONE
    # Only English has its small words left out of its keywords.
    says_little = words <= _FEW_WORDS + 2 or len(set(keywords(question))) <= _FEW_WORDS
    if says_little and _PRONOUN.search(question):
        return Leaning.REFERS
    opener = None if _ENGLISH_TOO.match(question) else _OPENER.match(question)
    rest = _CLOSER.sub("", question[opener.end() if opener else 0 :])
    if rest != question and count_words(rest) <= _FEW_WORDS:
        return Leaning.VARIES
    return Leaning.PERHAPS if words <= _FEW_WORDS else Leaning.NONE


def with_its_topic(questions: Sequence[str]) -> str:
    """The last question, and those before it as far back as one that stands alone."""
    chain = [questions[-1]]
    for earlier in reversed(questions[-1 - _EARLIER_QUESTIONS : -1]):
        chain.append(earlier[:_EARLIER_CHARACTERS])
        if leaning_of(earlier) == Leaning.NONE:
            break
    return " ".join(chain)


def naming(question: str, texts: Sequence[str]) -> list[int]:
    """The places of the texts that hold the most of the question's own words."""
    wanted = set(keywords(question))
    held = [len(wanted.intersection(keywords(text))) for text in texts]
    most = max(held, default=0)
    return [place for place, count in enumerate(held) if count and count == most]
