"""Working through many rows without keeping other writers waiting."""

import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from django.db import OperationalError, connection, transaction
from django.db.models import Aggregate, QuerySet, TextField

T = TypeVar("T")
_WORTH_SHARING = 500  # keys
_WAY_SECONDS = 0.03
# In kilobytes, so that a batch writes each page once. And no checkpoint within a commit.
_FOR_HEAVY_BATCHES = {"cache_size": -16000, "wal_autocheckpoint": 0}


class _Listed(Aggregate):
    """As one text, since the drivers take longer over a row than the database does."""

    function = "group_concat"
    output_field = TextField()

    def as_postgresql(self, compiler: Any, database: Any, **context: Any) -> Any:
        return self.as_sql(compiler, database, template="string_agg(%(expressions)s::text, ',')")


@contextmanager
def streamed(rows: QuerySet[Any, T]) -> Iterator[Iterator[T]]:
    """The rows, with only some in memory at a time. Read them without pausing."""
    # PostgreSQL needs a transaction for that. On SQLite, one would keep every writer waiting.
    with transaction.atomic() if connection.vendor == "postgresql" else nullcontext():
        yield rows.iterator(10_000)


def ids_of(rows: QuerySet[Any]) -> Sequence[int]:
    """The keys as they are now, ascending, at eight bytes each."""
    return keys_in(rows.order_by(), "pk")


def keys_in(rows: QuerySet[Any, Any], field: str) -> Sequence[int]:
    """The same for any field that holds a key. The rows may be a slice."""
    import numpy as np  # It would slow the start of every command.

    listed = rows.aggregate(keys=_Listed(field))["keys"] or ""
    return array("q", np.sort(np.fromstring(listed, np.int64, sep=",")).tobytes())


def in_batches(ids: Sequence[int], size: int) -> Iterator[list[int]]:
    for start in range(0, len(ids), size):
        if start:
            give_way()
        yield list(ids[start : start + size])


def shared_out(work: Callable[[Sequence[int]], T], keys: Sequence[int]) -> list[T]:
    """On PostgreSQL, where a connection can use one core, a second one takes half of the keys."""
    if connection.vendor == "sqlite" or connection.in_atomic_block or len(keys) < _WORTH_SHARING:
        return [work(keys)]

    def second_half() -> T:
        try:
            return work(keys[half:])
        finally:
            connection.close()

    half = len(keys) // 2
    with ThreadPoolExecutor(1) as helper:
        theirs = helper.submit(second_half)
        return [work(keys[:half]), theirs.result()]


def give_way() -> None:
    """SQLite has one writer at a time, and other processes only get their turn by polling for it."""
    if connection.vendor == "sqlite":
        time.sleep(_WAY_SECONDS)


@contextmanager
def heavy_batches() -> Iterator[Callable[[], None]]:
    """Gives a `give_way` that spends its pause on copying SQLite's log, which stops no writer."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield give_way
        return

    def pragma(text: str) -> list[Any]:
        with connection.cursor() as cursor:
            return list(cursor.execute(f"PRAGMA {text}").fetchall())

    def checkpoint() -> None:
        until = time.monotonic() + _WAY_SECONDS
        with suppress(OperationalError):  # On a full disk the log keeps the pages for now.
            pragma("wal_checkpoint(PASSIVE)")
        time.sleep(max(0, until - time.monotonic()))

    usual = {name: pragma(name)[0][0] for name in _FOR_HEAVY_BATCHES}
    try:
        for name, value in _FOR_HEAVY_BATCHES.items():
            pragma(f"{name} = {value}")
        yield checkpoint
    finally:
        for name, value in usual.items():
            pragma(f"{name} = {value}")
