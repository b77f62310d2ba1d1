"""Average linkage: two groups are one topic when their questions are alike on average.

A likeness is a cosine on the scale that all models share, where 0 is unrelated and 1 is the same.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array
from scipy.spatial.distance import squareform

from agents.embedding.vectors import Vectors

# The cut of an agent whose topics are unrelated, and how fast it rises as they grow alike.
_LOOSEST, _RISE = 0.225, 1.5
# How many questions a cut is fitted on. With fewer, a loose cut would join topics by chance.
_LEAST_TO_FIT, _FITTED_ON = 60, 1000
# The strictest cut weighs as much as this many questions, against the cut that they suggest.
_FEW = 15
# Among few questions, the nearest are often on another topic, so fewer are blended.
_NEIGHBOURS, _QUESTIONS_FOR_EACH = 10, 40
# Blended questions are more alike than they were, so their cut lies this much of the way nearer to 1.
_BLENDED = 0.22


@dataclass(frozen=True)
class Cut:
    """How alike the questions of one topic are, for one agent."""

    likeness: float
    # The model's cosine of two unrelated texts.
    unrelated: float

    @property
    def cosine(self) -> float:
        return self.unrelated + self.likeness * (1 - self.unrelated)

    def fitted(self, vectors: Vectors, least: int) -> Self:
        """Loosens this cut as far as the agent's different topics are unlike each other.

        A bank's topics all sound alike, and need a strict cut. An assistant's do not, and a strict cut
        would split each of them by its wording.
        """
        vectors = vectors[:: len(vectors) // _FITTED_ON + 1]
        found = among(vectors, self.cosine, least)
        if len(found) < 2 or sum(map(len, found)) < _LEAST_TO_FIT:
            return self
        labels = np.repeat(np.arange(len(found)), [len(group) for group in found])
        between = self._alike(vectors[np.concatenate(found)])[labels[:, None] != labels]
        suggested = min(_LOOSEST + _RISE * max(float(np.median(between)), 0), self.likeness)
        trust = len(labels) / (len(labels) + _FEW)
        return type(self)(trust * suggested + (1 - trust) * self.likeness, self.unrelated)

    def groups(self, vectors: Vectors, least: int) -> list[list[int]]:
        """As `among`, but each question is first blended with its nearest, which evens out wording."""
        if len(vectors) < least:
            return []
        neighbours = min(_NEIGHBOURS, len(vectors) // _QUESTIONS_FOR_EACH)
        alike = self._alike(self._blended(vectors, neighbours + 1))
        # A blend is short when its questions disagree. Half of that doubt is kept.
        scale = np.maximum(alike.diagonal(), 1e-6) ** 0.25
        alike /= scale
        alike /= scale[:, None]
        stricter = _BLENDED * (neighbours / _NEIGHBOURS) ** 0.5
        return _linked(alike, self.likeness + stricter * (1 - self.likeness), least)

    def _blended(self, vectors: Vectors, count: int) -> Vectors:
        alike = self._alike(vectors)
        np.fill_diagonal(alike, 2)
        near = np.array([np.argpartition(row, -count)[-count:].copy() for row in alike])
        counts = np.take_along_axis(alike, near, 1) >= self.likeness
        weights = (counts / counts.sum(1, keepdims=True)).astype(np.float32)
        rows = csr_array((weights.ravel(), near.ravel(), np.arange(0, near.size + 1, count)))
        return np.asarray(rows @ vectors)

    def _alike(self, vectors: Vectors) -> Vectors:
        alike = vectors @ vectors.T
        alike -= self.unrelated
        alike /= 1 - self.unrelated
        return alike


def nearest(vectors: Vectors, means: list[Vectors], cosine: float) -> list[int | None]:
    """For each vector, the group that it is most like, if it is like it enough.

    Its product with a group's mean is its mean cosine with that group's members.
    """
    if not (means and vectors.size):
        return [None] * len(vectors)
    alike = vectors @ np.array(means).T
    return [
        int(n) if row[n] >= cosine else None for row, n in zip(alike, alike.argmax(1), strict=True)
    ]


def among(vectors: Vectors, cosine: float, least: int) -> list[list[int]]:
    """The positions of each group's members, largest group first."""
    return _linked(vectors @ vectors.T, cosine, least) if len(vectors) >= least else []


def _linked(alike: Vectors, cut: float, least: int) -> list[list[int]]:
    distances = np.maximum(1 - squareform(alike, checks=False), 0)
    groups = defaultdict(list)
    for position, label in enumerate(fcluster(linkage(distances, "average"), 1 - cut, "distance")):
        groups[label].append(position)
    return sorted(
        (group for group in groups.values() if len(group) >= least), key=len, reverse=True
    )
