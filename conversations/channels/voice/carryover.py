"""What was said just before, for one connection."""

import re

from conversations.channels.voice.protocol import Parameters

MAX_ENTRIES = 3
MAX_CHARACTERS = 1500

_ASKS_FOR_EMAIL = re.compile(r"\be-?mail", re.IGNORECASE)
_JOINT = r"(?:\.|,? (?:dot|underscore|dash|hyphen),? )"
_SPOKEN_EMAIL = re.compile(
    rf"\b([\w-]+(?:{_JOINT}[\w-]+)*),? at,? ([\w-]+(?:{_JOINT}[\w-]+)*(?:\.|,? dot,? )[a-z]{{2,}})\b",
    re.IGNORECASE,
)
_SYMBOLS = {"dot": ".", "underscore": "_", "dash": "-", "hyphen": "-"}


class Carryover:
    def __init__(self, *, enabled: bool) -> None:
        self.enabled = enabled
        self.entries: list[str] = []
        self._question = ""

    def add(self, text: str | None, *, by_agent: bool = False) -> None:
        """Keeps the newest entries, and the end of a long one, which is where its question is."""
        if not (self.enabled and text and text.strip()):
            return
        room, kept = MAX_CHARACTERS, list[str]()
        for entry in reversed([*self.entries, " ".join(text.split())][-MAX_ENTRIES:]):
            if room:
                kept.insert(0, entry[-room:])
                room -= len(kept[0])
        self.entries = kept
        if by_agent:
            self._question = kept[-1]

    def prompt(self, parameters: Parameters) -> str:
        """Whisper reads only the end of its prompt, so what was said last goes last."""
        terms = ", ".join(parameters.keyterms_prompt or [])
        return " ".join(filter(None, [parameters.prompt, terms and f"{terms}.", *self.entries]))

    def rewrite(self, text: str) -> str:
        """Whisper writes "pat at example.com" whatever it is told."""
        if not (self._question in self.entries and _ASKS_FOR_EMAIL.search(self._question)):
            return text

        def written(match: re.Match[str]) -> str:
            address = f"{match[1]}@{match[2]}".lower().replace(",", "")
            return "".join(_SYMBOLS.get(word, word) for word in address.split())

        return _SPOKEN_EMAIL.sub(written, text)
