import random

import pytest

from conversations.outcomes.helped.statistics import Check, estimate

pytestmark = pytest.mark.database_independent
GUESSES = {
    "good": lambda helped, chance: 0.9 if helped == (chance.random() < 0.85) else 0.1,
    "useless": lambda helped, chance: chance.random(),
    "contrary": lambda helped, chance: float(not helped),
    "blind": lambda helped, chance: 1.0,
}


def simulated(guess, groups):
    """A group is its size, its share that was helped, and how many of it are drawn."""
    chance = random.Random(1)
    people = [
        [(n < size * share, guess(n < size * share, chance)) for n in range(size)]
        for size, share, _ in groups
    ]
    everyone = [person for group in people for person in group]
    truth, mean_guess = (sum(column) / len(everyone) for column in zip(*everyone, strict=True))
    ranges = [
        estimate(
            [
                Check(*person, drawn / size)
                for group, (size, _, drawn) in zip(people, groups, strict=True)
                for person in chance.sample(group, drawn)
            ],
            mean_guess,
        )
        for _ in range(400)
    ]
    return (
        sum(each.low <= truth <= each.high for each in ranges) / 400,
        sum(each.share for each in ranges) / 400 - truth,
        sum(each.width for each in ranges) / 400,
    )


@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize(
    "groups",
    [[(2000, 0.68, 100)], [(2000, 0.95, 20)], [(60, 0.5, 40)], [(1000, 0.9, 100), (1000, 0.4, 10)]],
)
def test_the_range_holds_and_the_estimate_does_not_lean(guess, groups):
    held, lean, _ = simulated(GUESSES[guess], groups)

    assert held >= 0.93
    assert abs(lean) < 0.02


def test_a_good_guess_narrows_the_range_and_a_bad_one_does_not_widen_it():
    width = {name: simulated(guess, [(2000, 0.68, 100)])[2] for name, guess in GUESSES.items()}

    assert width["good"] < 0.85 * width["blind"]
    assert max(width.values()) == pytest.approx(width["blind"], rel=0.01)


def test_checking_everything_leaves_no_doubt():
    found = estimate([Check(n < 15, 0.5, 1) for n in range(20)], 0.5)

    assert (found.low, found.share, found.high) == pytest.approx((0.75,) * 3)
