"""Logistic regression on the TF-IDF of a conversation's last messages."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from dashboard.language.terms import terms

# Each message's role and text.
Said = Sequence[tuple[str, str]]
Numbers = NDArray[np.float64]

_LAST_MESSAGES, _CHARACTERS = 8, 600
# Words are hashed into so many places, so a model holds none of them.
_PLACES = 2**16
_PENALTY = 0.1
_FOLDS = 10


def counted(conversations: Sequence[Said]) -> sparse.csr_array:
    """A row for each conversation, of how often each side used each word and pair of words."""
    places: list[int] = []
    counts: list[int] = []
    starts = [0]
    for said in conversations:
        found: Counter[int] = Counter()
        for role, text in said[-_LAST_MESSAGES:]:
            words = terms(text[:_CHARACTERS])
            for gram in (*words, *map(" ".join, pairwise(words))):
                found[zlib.crc32(f"{role} {gram}".encode()) % _PLACES] += 1
        places += found
        counts += found.values()
        starts.append(len(places))
    values = 1 + np.log(np.array(counts, float))
    return sparse.csr_array((values, places, starts), shape=(len(conversations), _PLACES))


@dataclass(frozen=True)
class Model:
    # 0 for a word that it has not learned.
    rarity: Numbers
    # The last one is the intercept.
    weights: Numbers

    def chances(self, rows: sparse.csr_array) -> Numbers:
        """That each conversation's user went unhelped."""
        return np.asarray(expit(_scaled(rows, self.rarity) @ self.weights[:-1] + self.weights[-1]))

    def packed(self) -> bytes:
        return zlib.compress(np.concatenate([self.rarity, self.weights]).astype("<f4").tobytes())

    @classmethod
    def unpacked(cls, packed: bytes | memoryview) -> Self:
        numbers = np.frombuffer(zlib.decompress(packed), "<f4").astype(float)
        return cls(numbers[:_PLACES], numbers[_PLACES:])


def cross_validated(rows: sparse.csr_array, unhelped: Sequence[bool]) -> tuple[Model, Numbers]:
    """A model, and each row's chance by a model that did not see it. It needs two of each kind.

    The model is the mean of those others, so that its chances are on the same scale as theirs.
    """
    truth = np.array(unhelped)
    # Dealt out by kind, so that every fold is taught both.
    fold = np.argsort(np.argsort(truth, kind="stable")) % _FOLDS
    models, chances = [], np.empty(len(truth))
    for left_out in (fold == number for number in np.unique(fold)):
        models.append(model := _fitted(rows[~left_out], truth[~left_out]))
        chances[left_out] = model.chances(rows[left_out])
    rarity = np.mean([model.rarity for model in models], axis=0)
    return Model(rarity, np.mean([model.weights for model in models], axis=0)), chances


def _scaled(rows: sparse.csr_array, rarity: Numbers) -> sparse.csr_array:
    weighed = rows @ sparse.diags_array(rarity)
    lengths = np.sqrt(weighed.power(2).sum(axis=1))
    return sparse.diags_array(1 / np.maximum(lengths, 1e-9)) @ weighed


def _fitted(rows: sparse.csr_array, truth: NDArray[np.bool_]) -> Model:
    used_in = np.bincount(rows.indices, minlength=_PLACES)
    # A word that one conversation alone has tells nothing about others.
    known = np.flatnonzero(used_in > 1)
    rarity, weights = np.zeros(_PLACES), np.zeros(_PLACES + 1)
    rarity[known] = 1 + np.log(len(truth) / used_in[known])
    features = _scaled(rows, rarity)[:, known]
    # Both kinds weigh the same in all, however rare one of them is.
    worth = 0.5 / np.where(truth, truth.mean(), 1 - truth.mean())

    def loss(tried: Numbers) -> tuple[float, Numbers]:
        slopes = tried[:-1]
        scores = features @ slopes + tried[-1]
        errors = worth * (expit(scores) - truth)
        value = worth @ (np.logaddexp(0, scores) - truth * scores) + _PENALTY * slopes @ slopes / 2
        return value, np.append(features.T @ errors + _PENALTY * slopes, errors.sum())

    best = minimize(loss, np.zeros(len(known) + 1), jac=True, method="L-BFGS-B", tol=1e-5)
    weights[np.append(known, _PLACES)] = best.x
    return Model(rarity, weights)
