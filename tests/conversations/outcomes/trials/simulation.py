"""Trials with known rates, looked at after every conversation."""

import math
import random

from conversations.outcomes.trials import statistics

# No interval is narrower than so many standard errors, squared.
_NARROWEST = -2 * math.log(statistics.ALPHA)


def _may_be_clear(m, n, hits):
    """A quick test that only saves time: it passes whatever could give a verdict."""
    for a, b in zip(*hits, strict=True):
        if (a * n - b * m) ** 2 * (m + n) > _NARROWEST * (a + b) * (m + n - a - b) * m * n:
            return True
    return False


def run(seed, live, candidate, share, conversations, earlier=()):
    """Returns the first verdict of better or worse, if any, and the candidate's conversations by then.

    `earlier` holds the rates of 400 conversations from before the trial, to count for the live side.
    """
    draw = random.Random(seed).random
    counts, hits = [0, 0], [[0] * len(live), [0] * len(live)]
    if earlier:
        counts[0], hits[0] = 400, [sum(draw() < chance for _ in range(400)) for chance in earlier]
    for _ in range(conversations):
        side = draw() < share / 100
        counts[side] += 1
        for n, chance in enumerate(candidate if side else live):
            hits[side][n] += draw() < chance
        if not _may_be_clear(*counts, hits):
            continue
        pairs = zip(*hits, strict=True)
        intervals = [statistics.compare(*map(statistics.rate, pair, counts)) for pair in pairs]
        if (verdict := statistics.led_by_first(intervals)) in {"better", "worse"}:
            return verdict, counts[1]
    return None, counts[1]
