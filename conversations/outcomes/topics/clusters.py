"""Average linkage: two groups are one topic when their questions are alike on average."""

from collections import defaultdict

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from agents.embedding.vectors import Vectors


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
    if len(vectors) < least:
        return []
    distances = squareform(np.clip(1 - vectors @ vectors.T, 0, 2), checks=False)
    groups = defaultdict(list)
    for position, label in enumerate(
        fcluster(linkage(distances, "average"), 1 - cosine, "distance")
    ):
        groups[label].append(position)
    return sorted(
        (group for group in groups.values() if len(group) >= least), key=len, reverse=True
    )
