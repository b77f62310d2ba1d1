import random

import pytest

from conversations.outcomes.trials import statistics
from conversations.outcomes.trials.statistics import rate
from tests.conversations.outcomes.trials import simulation

pytestmark = pytest.mark.database_independent
USUAL = (0.25, 0.08, 0.02)


@pytest.mark.parametrize("share", [10, 50])
def test_equal_versions_are_seldom_told_apart(share):
    verdicts = [simulation.run(seed, USUAL, USUAL, share, 800)[0] for seed in range(100)]

    assert 100 - verdicts.count(None) <= 5


@pytest.mark.parametrize("share", [10, 50])
def test_failures_that_go_from_2_to_20_percent_are_caught_in_time(share):
    runs = [simulation.run(seed, USUAL, (0.25, 0.08, 0.2), share, 2500) for seed in range(50)]

    assert sum(verdict == "worse" and count <= 200 for verdict, count in runs) >= 45


def test_the_estimate_is_about_enough():
    more = statistics.still_needed([(rate(20, 100), rate(12, 100))], 50)

    def verdict_at(total):
        sides = (rate(share * total / 2, total / 2) for share in (0.2, 0.12))
        return statistics.verdict([statistics.compare(*sides)])

    assert (verdict_at(200 + 0.8 * more), verdict_at(200 + 1.1 * more)) == ("too_early", "better")


def test_what_is_not_judged_never_favours_the_candidate():
    draw = random.Random(1).randint
    for _ in range(500):
        sizes = draw(10, 400), draw(10, 400)
        hits = [draw(0, size) for size in sizes]
        unknown = [draw(0, size - hit) for size, hit in zip(sizes, hits, strict=True)]
        later = [hit + draw(0, more) for hit, more in zip(hits, unknown, strict=True)]

        if statistics.allowing_for(*map(rate, hits, sizes), unknown).sign < 0:
            assert statistics.compare(*map(rate, later, sizes)).sign < 0


def test_fewer_failures_are_not_better_while_more_may_be_unhelped():
    unhelped = statistics.compare(rate(30, 100), rate(33, 100))
    failed = statistics.compare(rate(30, 100), rate(0, 100))

    assert (failed.sign, statistics.led_by_first([unhelped, failed])) == (-1, "too_early")
