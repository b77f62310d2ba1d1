"""Learns from verdicts, and tests whether that beats the fixed signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

from conversations.models import FAILURE_SIGNALS, Reason
from conversations.outcomes.learning.inferring import overrules

if TYPE_CHECKING:
    from conversations.outcomes.learning.regression import Model, Said

# Of each verdict, among the conversations in which the signals see no failure.
FEWEST_OF_EACH = 5
# Its gain must be so many standard errors. That is strict, because it is tested after every verdict.
_BEYOND_LUCK = 2.5


@dataclass(frozen=True)
class Example:
    pk: int
    unhelped: bool
    reason: str | None
    said: "Said"
    begun: datetime


@dataclass(frozen=True)
class Lesson:
    # With how many verdicts each way of guessing agrees. None if there were too few to learn from.
    signals_agree: int
    learned_agrees: int | None = None
    # None unless it has earned its use.
    model: "Model | None" = None
    # Each example's chance, by its key, from a model that did not see it.
    chances: dict[int, float] = field(default_factory=dict)


def learn(examples: Sequence[Example]) -> Lesson:
    signals_agree = sum(each.unhelped == (each.reason in FAILURE_SIGNALS) for each in examples)
    left_open = [each for each in examples if each.reason not in FAILURE_SIGNALS]
    unhelped = sum(each.unhelped for each in left_open)
    helped = len(left_open) - unhelped
    if min(unhelped, helped) < FEWEST_OF_EACH:
        return Lesson(signals_agree)

    from conversations.outcomes.learning import regression

    rows = regression.counted([each.said for each in examples])
    model, left_out = regression.cross_validated(rows, [each.unhelped for each in examples])
    chances = dict(zip((each.pk for each in examples), left_out.tolist(), strict=True))
    flagged = [each for each in left_open if overrules(_without_judge(each), chances[each.pk])]
    found = sum(each.unhelped for each in flagged)
    mistaken = len(flagged) - found
    agrees = signals_agree + found - mistaken

    share = len(flagged) / len(left_open)
    luck = math.sqrt(share * (1 - share) * (1 / unhelped + 1 / helped))
    if agrees > signals_agree and found / unhelped - mistaken / helped > _BEYOND_LUCK * luck:
        return Lesson(signals_agree, agrees, model, chances)
    return Lesson(signals_agree, agrees)


def _without_judge(example: Example) -> str | None:
    return Reason.ANSWERED if example.reason == Reason.JUDGED else example.reason
