"""What a message's words tell of how it went. The phrases are in `phrases`."""

import re
import unicodedata
from functools import cached_property

from conversations.outcomes.resolution import phrases
from dashboard.language.small_talk import is_small_talk, without_greeting
from dashboard.language.terms import keywords

# An answer that has this much to say first has answered, whatever it admits later.
_OPENING = 260
_LONGEST_READ = 600
_LONGEST_THANKS = 160
_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u065f]")
_PLAIN = str.maketrans("’‘`ıłđ", "'''ild", "*_")
_QUOTED = re.compile(r"```.*?(?:```|\Z)|^ *>[^\n]*|\"[^\"\n]*\"|“[^”\n]*”|«[^»\n]*»", re.S | re.M)
_CLAUSE = re.compile(r"[.,;:!?。、،]")


def _unaccented(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", _MARKS.sub("", unicodedata.normalize("NFKD", text)))
    return text


def _folded(text: str) -> str:
    return " ".join(_unaccented(text.lower()).translate(_PLAIN).split())


class _Phrases:
    def __init__(self, spaced: str, unspaced: str = "") -> None:
        """One pattern a line. The first kind are whole words."""
        self._spaced, self._unspaced = spaced, unspaced

    @cached_property
    def _ascii(self) -> re.Pattern[str]:
        return re.compile(rf"\b(?:{self._either(self._spaced)})(?!\w)")

    @cached_property
    def _any(self) -> re.Pattern[str]:
        return re.compile(f"{self._ascii.pattern}|{self._either(self._unspaced) or '(?!)'}")

    @staticmethod
    def _either(lines: str) -> str:
        plain = _unaccented(lines).translate(str.maketrans("ıłđ", "ild"))
        return "|".join(line.strip() for line in plain.splitlines() if line.strip())

    def first_in(self, folded: str) -> re.Match[str] | None:
        return (self._ascii if folded.isascii() else self._any).search(folded)

    def removed_from(self, folded: str) -> str:
        return self._any.sub(" ", folded)


_DOES_NOT_KNOW = _Phrases(*phrases.DOES_NOT_KNOW)
_SUPPOSING = _Phrases(*phrases.SUPPOSING)
_THANKS = _Phrases(*phrases.THANKS)
_HELPED = _Phrases(*phrases.HELPED)
_RESERVATION = _Phrases(*phrases.RESERVATION)
_PLEASANTRY = _Phrases(*phrases.PLEASANTRY)
_AGREEMENT = _Phrases(phrases.AGREEMENT)
_PERSON = _Phrases(*phrases.ASKS_FOR_A_PERSON)
_NO_PERSON = _Phrases(*phrases.WANTS_NO_PERSON)


def admits_not_knowing(answer: str) -> bool:
    """Whether an answer's text says that it does not know, found nothing or cannot help."""
    own = _folded(_QUOTED.sub(" ", answer[:_LONGEST_READ]))
    found = _DOES_NOT_KNOW.first_in(own[: _OPENING + 120])
    if found is None or found.start() >= _OPENING:
        return False
    return not _SUPPOSING.first_in(_CLAUSE.split(own[: found.start()])[-1])


def says_it_helped(said: str) -> bool:
    """Thanks count only by themselves: people also thank on their way to the next question."""
    if len(said) > _LONGEST_THANKS or _RESERVATION.first_in(text := _folded(said)):
        return False
    return bool(_HELPED.first_in(text) or (_THANKS.first_in(text) and _only_polite(text)))


def asks_nothing(said: str) -> bool:
    """Thanks, "ok" or a farewell. "Yes" is not: it asks for what was offered."""
    if len(said) > _LONGEST_THANKS:
        return False
    if says_it_helped(said):
        return True
    text = _folded(said)
    return _only_polite(text) and not _AGREEMENT.first_in(text)


def _only_polite(folded: str) -> bool:
    return is_small_talk(_PLEASANTRY.removed_from(_THANKS.removed_from(folded)))


def asks_for_a_person(said: str) -> bool:
    text = _folded(said[:_LONGEST_READ])
    return bool(_PERSON.first_in(text)) and not _NO_PERSON.first_in(text)


def repeats(question: str, earlier: list[str]) -> bool:
    """One different word makes another question: "ship to Spain" is not "ship to Italy"."""
    if not earlier or is_small_talk(question):
        return False
    words = _gist(question)
    return bool(words) and any(words == _gist(each) for each in earlier)


def _gist(question: str) -> frozenset[str]:
    text = _folded(without_greeting(question[:_LONGEST_READ]))
    # A search leaves these out, but they tell "when is it" from "where is it".
    asking = re.findall(r"\b(?:when|where|why|who|not)\b", text)
    words = keywords(re.sub(phrases.INSISTING, " ", text))
    return frozenset([*words, *asking] if words else [])
