"""Vectors as they are stored and compared: one byte for each dimension."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
# So many rows as floats stay in the processor's cache.
_BLOCK = 1024


def normalised(rows: Any) -> Vectors:
    rows = np.asarray(rows, np.float32)
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.asarray(rows / np.maximum(lengths, 1e-9), np.float32)


def mean_cosine(vectors: Vectors) -> float:
    pairs = (vectors @ vectors.T)[np.triu_indices(len(vectors), 1)]
    return float(np.clip(pairs.mean(), 0, 0.95))


def packed(vector: Vectors) -> bytes:
    scale = 127 / max(float(np.abs(vector).max()), 1e-9)
    return bytes(np.round(vector * scale).astype(np.int8).tobytes())


def unpacked(blobs: Sequence[Any]) -> NDArray[np.int8]:
    return np.frombuffer(b"".join(blobs), np.int8).reshape(
        len(blobs), len(blobs[0]) if blobs else 0
    )


def products(rows: NDArray[np.int8], vector: Vectors) -> Vectors:
    # einsum stays on this thread, where BLAS would take every core from the answers being streamed.
    blocks = (rows[start : start + _BLOCK] for start in range(0, len(rows) or 1, _BLOCK))
    return np.concatenate([np.einsum("ij,j->i", b.astype(np.float32), vector) for b in blocks])
