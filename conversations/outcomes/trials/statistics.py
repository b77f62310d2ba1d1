"""Intervals that stay valid however often they are looked at.

A fixed-sample test, repeated after every conversation, raises far more false alarms than its level.
These are normal-mixture confidence sequences: wider, and right at all times at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

# For each of the three measures that decide, so that together they err at most one time in twenty.
ALPHA = 0.05 / 3
# Makes the interval tightest at a few dozen conversations a side, when a bad version should go.
_TUNING = 0.2
FEWEST = 10
# A difference in a rate below this is not worth waiting for.
WORTH_KNOWING = 0.05


@dataclass(frozen=True)
class Sample:
    """A rate's values are 0 and 1, so that its squares are its total."""

    count: float = 0
    total: float = 0
    squares: float = 0

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def variance(self) -> float:
        return max(0, self.squares / self.count - (self.total / self.count) ** 2)

    def __add__(self, other: Self) -> "Sample":
        return Sample(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )


def rate(hits: float, count: float) -> Sample:
    return Sample(count, hits, hits)


@dataclass(frozen=True)
class Interval:
    """Of the candidate's mean less the live version's."""

    difference: float
    margin: float

    @property
    def low(self) -> float:
        return self.difference - self.margin

    @property
    def high(self) -> float:
        return self.difference + self.margin

    @property
    def sign(self) -> int:
        """0 while it could be either way."""
        return (self.low > 0) - (self.high < 0)


def compare(live: Sample, candidate: Sample, *, is_rate: bool = True) -> Interval | None:
    if min(live.count, candidate.count) < FEWEST:
        return None
    difference = candidate.total / candidate.count - live.total / live.count
    size = 1 / (1 / live.count + 1 / candidate.count)
    pooled = (live + candidate).variance / size
    # With few hits a rate's variance is underestimated, so each side is given a hit and a miss.
    padding = rate(1, 2) if is_rate else Sample()
    apart = sum((side + padding).variance / side.count for side in (live, candidate))
    mixed = size * _TUNING
    width = 2 * (mixed + 1) / mixed * math.log(math.sqrt(mixed + 1) / ALPHA)
    return Interval(difference, math.sqrt(max(pooled, apart) * width))


def allowing_for(live: Sample, candidate: Sample, unknown: tuple[float, float]) -> Interval | None:
    """Of a rate that should be low, when so many of each side's misses may yet be hits.

    A candidate that is worse by what is known stays so, since the same is missing on both sides.
    """
    known = compare(live, candidate)
    best = compare(rate(live.total + unknown[0], live.count), candidate)
    worst = compare(live, rate(candidate.total + unknown[1], candidate.count))
    if not (known and best and worst) or known.sign > 0:
        return known
    low, high = min(known.low, best.low), max(known.high, worst.high)
    return Interval((low + high) / 2, (high - low) / 2)


def verdict(intervals: Sequence[Interval | None]) -> str:
    """Of rates that should be low: `worse`, `better`, `same` or `too_early`."""
    known = [each for each in intervals if each]
    if any(each.sign > 0 for each in known):
        return "worse"
    if any(each.sign < 0 for each in known):
        return "better"
    return _undecided(intervals)


def led_by_first(intervals: Sequence[Interval | None]) -> str:
    """As `verdict`, but only the first rate can make it better. Any can make it worse."""
    found, first = verdict(intervals), intervals[0]
    return _undecided(intervals) if found == "better" and not (first and first.sign) else found


def _undecided(intervals: Sequence[Interval | None]) -> str:
    settled = all(each and each.margin < WORTH_KNOWING for each in intervals)
    return "same" if settled else "too_early"


def still_needed(pairs: Sequence[tuple[Sample, Sample]], share: int) -> int:
    """Roughly how many more conversations, on both sides together, bring a verdict at these rates."""

    def grown(sample: Sample, more: float) -> Sample:
        return rate((sample.mean or 0) * (sample.count + more), sample.count + more)

    more = 10.0
    while more < 10**7:
        later = [
            compare(grown(live, more * (1 - share / 100)), grown(candidate, more * share / 100))
            for live, candidate in pairs
        ]
        if led_by_first(later) != "too_early":
            break
        more *= 1.1
    return int(float(f"{more:.{1 if more < 100 else 2}g}"))
