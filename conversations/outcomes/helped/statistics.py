"""A share and its 95% range, from a guess for every conversation and the truth for a random few.

This is prediction-powered inference (Angelopoulos and others, 2023). The checks measure how far off
the guesses are, so a poor guess widens the range and does not move it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

_Z = 1.96
# Guesses that were right in every check may still be wrong elsewhere, about so often.
_UNSEEN_ERRORS = 3


@dataclass(frozen=True)
class Check:
    # None if it was passed over.
    helped: bool | None
    # From 0 to 1, made without knowing `helped`.
    guess: float
    # How likely this conversation was to be drawn. An unlikely one stands for more others.
    chance: float


@dataclass(frozen=True)
class Range:
    share: float
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


def estimate(checks: Sequence[Check], mean_guess: float) -> Range:
    """People skip the hard cases, so the range allows for any answer to those that were skipped."""
    share = _range([check for check in checks if check.helped is not None], mean_guess).share
    worst, best = (
        _range([replace(c, helped=answer) if c.helped is None else c for c in checks], mean_guess)
        for answer in (False, True)
    )
    return Range(share, min(worst.low, share), max(best.high, share))


def _range(checks: Sequence[Check], mean_guess: float) -> Range:
    total = sum(1 / check.chance for check in checks)
    weights = [1 / check.chance / total for check in checks]

    def mean(values: Sequence[float]) -> float:
        return sum(weight * value for weight, value in zip(weights, values, strict=True))

    helped, guessed = mean([bool(c.helped) for c in checks]), mean([c.guess for c in checks])
    apart = [(bool(c.helped) - helped, c.guess - guessed) for c in checks]
    spread = mean([guess**2 for _, guess in apart])
    # How far the guesses can be trusted: 0 if they have nothing to do with the truth.
    trust = min(max(mean([a * b for a, b in apart]) / spread, 0), 2) if spread > 1e-9 else 0
    share = min(max(helped + trust * (mean_guess - guessed), 0), 1)

    errors = [(truth - trust * guess) ** 2 for truth, guess in apart]
    # Nothing is uncertain about a conversation that was sure to be drawn.
    doubts = [weight * (1 - check.chance) for weight, check in zip(weights, checks, strict=True)]
    if mean(doubts) < 1e-9:
        return Range(helped, helped, helped)
    unseen = _UNSEEN_ERRORS / len(checks)
    # The second is larger if the errors fall on the checks that stand for most.
    variance = max(
        mean(doubts) * (mean(errors) + unseen),
        mean([doubt * (error + unseen) for doubt, error in zip(doubts, errors, strict=True)]),
    )
    worth = (helped * (1 - helped) + unseen) / variance
    # The share moves in steps of one check, so each end is given half a step more.
    half_step = mean(weights) / 2
    # Student's quantile, to the first order, since the variance is itself estimated.
    z = _Z + (_Z**3 + _Z) / 4 * mean(weights)
    low, high = _wilson(share - half_step, worth, -z), _wilson(share + half_step, worth, z)
    return Range(share, low, high)


def _wilson(share: float, count: float, z: float) -> float:
    """One end of Wilson's interval: the lower one for a negative `z`."""
    if not 0 < share < 1:
        return min(max(share, 0), 1)
    reach = z * math.sqrt(share * (1 - share) / count + (z / count) ** 2 / 4)
    return (share + z**2 / (2 * count) + reach) / (1 + z**2 / count)
