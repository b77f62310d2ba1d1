"""Vectors as they are stored and compared: one byte for each dimension."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]
# So many floats stay in the processor's cache, and BLAS multiplies so few on the calling thread.
# With more, it would take every core from the answers being streamed.
_BLOCK = 200_000
_WORTH_SHARING = 20_000  # rows
_second_thread = ThreadPoolExecutor(1, "scan")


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
    """A second thread takes half of a long scan, unless it is busy with another."""
    if len(rows) < _WORTH_SHARING:
        return _products(rows, vector)
    ours, theirs = np.array_split(rows, 2)
    offered = _second_thread.submit(_products, theirs, vector)
    first = _products(ours, vector)
    second = _products(theirs, vector) if offered.cancel() else offered.result()
    return np.concatenate([first, second])


def _products(rows: NDArray[np.int8], vector: Vectors) -> Vectors:
    # BLAS rounds a block's odd rows differently. With none, equal rows have equal products.
    size = 16 * max(min(_BLOCK // len(vector), len(rows)) // 16, 1)
    block = np.zeros((size, len(vector)), np.float32)
    results = np.empty(len(rows) + size, np.float32)
    for start in range(0, len(rows), size):
        some = rows[start : start + size]
        block[: len(some)] = some
        np.matmul(block, vector, out=results[start : start + size])
    return results[: len(rows)]
