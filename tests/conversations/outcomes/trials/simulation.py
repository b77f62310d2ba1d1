"""Trials with known rates, looked at after every conversation."""

import random

from conversations.outcomes.trials import statistics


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
        pairs = zip(*hits, strict=True)
        intervals = [statistics.compare(*map(statistics.rate, pair, counts)) for pair in pairs]
        if (verdict := statistics.led_by_first(intervals)) in {"better", "worse"}:
            return verdict, counts[1]
    return None, counts[1]
