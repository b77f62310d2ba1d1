"""An index's vectors, held in each process that searches it, and scanned whole."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.embedding import vectors
from agents.embedding.vectors import Vectors
from agents.knowledge.models import Embedding, Index
from dashboard.storage.batches import in_batches

_held: dict[int, "_Matrix"] = {}
_refreshing = threading.Lock()
_ID, _CHUNK, _DOCUMENT, _OWNER = range(4)


@dataclass(frozen=True)
class _Matrix:
    """Vectors in the order of their IDs."""

    model: str
    changed_at: datetime | None
    # One row for each kind of key, because numpy scans what lies together several times as fast.
    keys: NDArray[np.int64]
    # What brings each vector to length 1.
    scales: Vectors
    values: NDArray[np.int8]


@dataclass(frozen=True)
class Cosines:
    """Between a question and every passage that has a vector."""

    chunks: NDArray[np.int64]
    values: Vectors

    def best(self, count: int, floor: float) -> list[int]:
        above = np.flatnonzero(self.values >= floor)
        if len(above) > count:
            above = above[np.argpartition(-self.values[above], count)[:count]]
        return list(self.chunks[above[np.argsort(-self.values[above])]].tolist())

    def of(self, chunk_ids: Sequence[int]) -> dict[int, float]:
        wanted = np.flatnonzero(np.isin(self.chunks, chunk_ids))
        return dict(zip(self.chunks[wanted].tolist(), self.values[wanted].tolist(), strict=True))


def cosines(
    indices: Sequence[Index],
    owners: Sequence[str],
    model: str,
    question: Vectors,
    documents: Collection[int] | None,
) -> Cosines:
    chunks, values = [np.empty(0, np.int64)], [np.empty(0, np.float32)]
    for index in indices:
        matrix = _current(index, model)
        # A server may have swapped the model behind a name.
        if len(matrix.values) and matrix.values.shape[1] == len(question):
            theirs = np.isin(matrix.keys[_OWNER], [hash(owner) for owner in owners], kind="sort")
            places: slice | NDArray[Any]
            if documents is None:
                places = slice(None) if theirs.all() else theirs
                products = vectors.products(matrix.values, question)[places]
            else:
                wanted = np.fromiter(documents, np.int64, len(documents))
                places = np.flatnonzero(theirs & np.isin(matrix.keys[_DOCUMENT], wanted))
                products = vectors.products(matrix.values.take(places, axis=0), question)
            chunks.append(matrix.keys[_CHUNK][places])
            values.append(products * matrix.scales[places])
    return Cosines(np.concatenate(chunks), np.concatenate(values))


def _current(index: Index, model: str) -> _Matrix:
    held = _held.get(index.pk)
    if held and (held.model, held.changed_at) == (model, index.changed_at):
        return held
    with _refreshing:
        held = _held.get(index.pk)
        if not held or held.model != model:
            keys, scales = np.empty((4, 0), np.int64), np.empty(0, np.float32)
            held = _Matrix(model, None, keys, scales, np.empty((0, 0), np.int8))
        if held.changed_at != index.changed_at:
            for gone in _held.keys() - set(Index.objects.values_list("pk", flat=True)):
                del _held[gone]
            held = _held[index.pk] = _refreshed(held, index)
        return held


def _refreshed(old: _Matrix, index: Index) -> _Matrix:
    """Drops what was deleted, and reads only what is new."""
    stored = Embedding.objects.filter(index_id=index.pk, model=old.model).order_by("pk")
    ids = np.fromiter(stored.values_list("pk", flat=True), np.int64)
    kept = np.isin(old.keys[_ID], ids)
    keys, scales = [old.keys[:, kept]], [old.scales[kept]]
    values = [old.values[kept]] if kept.any() else []
    for batch in in_batches(np.setdiff1d(ids, old.keys[_ID]).tolist(), 2000):
        among = stored.filter(pk__range=(batch[0], batch[-1]))
        read = list(among.values_list("pk", "chunk", "owner", "vector", "chunk__document"))
        size = values[0].shape[1] if values else len(read[0][3]) if read else 0
        wanted = set(batch)
        if read := [row for row in read if row[0] in wanted and len(row[3]) == size]:
            values.append(vectors.unpacked([row[3] for row in read]))
            lengths = np.maximum(np.linalg.norm(values[-1].astype(np.float32), axis=1), 1)
            keys.append(np.array([(r[0], r[1], r[4], hash(r[2])) for r in read], np.int64).T)
            scales.append(1 / lengths)
    joined = np.concatenate(values) if values else np.empty((0, 0), np.int8)
    every = np.ascontiguousarray(np.concatenate(keys, axis=1))
    return _Matrix(old.model, index.changed_at, every, np.concatenate(scales), joined)
