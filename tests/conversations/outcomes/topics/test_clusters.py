"""Made-up vectors, whose true topics are known. Real questions are the benchmark's work."""

import numpy as np
import pytest

from agents.embedding.vectors import normalised
from conversations.outcomes.topics.clusters import Cut


def traffic(seed, topics, between, within, wording, unrelated):
    """Each topic has two wordings, of twenty questions each. The figures are likenesses."""
    chance, rows = np.random.default_rng(seed), []

    def direction(weight):
        return normalised(chance.normal(size=384)) * weight**0.5

    agent = direction(between)
    for _ in range(topics):
        topic = agent + direction(within - between)
        for _ in range(2):
            worded = topic + direction(wording - within)
            rows += [worded + direction(1 - wording) for _ in range(20)]
    # One more dimension holds what all of a model's vectors share.
    return normalised(
        np.c_[normalised(rows) * (1 - unrelated) ** 0.5, [unrelated**0.5] * len(rows)]
    )


@pytest.mark.parametrize("unrelated", [0, 0.7])
@pytest.mark.parametrize("topics", [2, 12])
@pytest.mark.parametrize(
    "likenesses", [(0, 0.42, 0.6), (0.38, 0.62, 0.7)], ids=["varied requests", "one trade"]
)
def test_the_cut_fits_the_agent_on_any_models_scale(likenesses, topics, unrelated):
    for seed in range(3):
        vectors = traffic(seed, topics, *likenesses, unrelated)

        found = Cut(0.48, unrelated).fitted(vectors, 3).groups(vectors, 3)

        assert sorted(found) == [list(range(40 * n, 40 * n + 40)) for n in range(topics)]


@pytest.mark.parametrize("count", [3, 50, 500])
def test_identical_questions_are_one_topic_and_unrelated_or_empty_ones_are_none(count):
    unrelated = normalised(np.random.default_rng(count).normal(size=(count, 384)))

    def sizes(vectors):
        return [len(group) for group in Cut(0.48, 0).fitted(vectors, 3).groups(vectors, 3)]

    assert sizes(unrelated[[0] * count]) == [count]
    assert sizes(unrelated) == sizes(0 * unrelated) == []
