"""Decides what is said in each sample conversation."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import cycle
from random import Random

from conversations.samples import scripts
from conversations.samples.scripts import Exchange

FIXED_AGO = timedelta(days=13)
# A day short, so that what is new this week is still new tomorrow.
_WEEKS_BEGIN = (timedelta(days=20), FIXED_AGO, timedelta(days=6))


@dataclass(frozen=True, slots=True)
class Beat:
    question: str
    exchange: Exchange
    vote: int | None = None


class Plots:
    """Subjects and wordings take turns, because chance would make a trend of any small subject."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.owed = [0.0] * len(scripts.SUBJECTS)
        self.weeks = list(zip(*(subject.weekly for subject in scripts.SUBJECTS), strict=True))
        self.wordings: list[Iterator[str]] = [cycle(each.questions) for each in scripts.OPENINGS]

    def next(self, age: timedelta) -> list[Beat]:
        weights = self.weeks[sum(age < begins for begins in _WEEKS_BEGIN)]
        self.owed = [owed + weight for owed, weight in zip(self.owed, weights, strict=True)]
        turn = self.owed.index(max(self.owed))
        self.owed[turn] -= sum(weights)
        subject, question = scripts.SUBJECTS[turn], next(self.wordings[turn])
        opening = (age > FIXED_AGO and subject.before_the_fix) or subject.opening

        beats = [self._any(scripts.GREETING)] if self._chance(0.1) and question.isascii() else []
        if not opening.helps or self._chance(0.04):
            insists = self._chance(subject.insisting)
            votes = opening.helps or self._chance(0.35)
            beats.append(Beat(question, opening, 0 if votes else None))
            return [*beats, self._any(scripts.A_PERSON)] if insists else beats
        if subject.follow_ups and self._chance(0.35):
            beats += [Beat(question, opening), self._any(self.random.choice(subject.follow_ups))]
        else:
            beats.append(Beat(question, opening, 1 if self._chance(0.2) else None))
        return [*beats, self._any(scripts.THANKS)] if self._chance(0.3) else beats

    def _chance(self, share: float) -> bool:
        return self.random.random() < share

    def _any(self, exchange: Exchange) -> Beat:
        return Beat(self.random.choice(exchange.questions), exchange)
