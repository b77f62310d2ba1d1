"""Trials with known rates, looked at after every conversation."""

import random

from conversations.outcomes.trials import statistics


def run(seed, live, candidate, share, conversations):
    """Returns the first verdict of better or worse, if any, and the candidate's conversations by then."""
    draw = random.Random(seed).random
    counts, hits = [0, 0], [[0] * len(live), [0] * len(live)]
    for _ in range(conversations):
        side = draw() < share / 100
        counts[side] += 1
        for n, chance in enumerate(candidate if side else live):
            hits[side][n] += draw() < chance
        pairs = zip(*hits, strict=True)
        intervals = [statistics.compare(*map(statistics.rate, pair, counts)) for pair in pairs]
        if (verdict := statistics.verdict(intervals)) in {"better", "worse"}:
            return verdict, counts[1]
    return None, counts[1]
