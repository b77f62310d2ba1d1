"""Working through many rows without keeping other writers waiting."""

import time
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import QuerySet

T = TypeVar("T")


@contextmanager
def streamed(rows: QuerySet[Any, T]) -> Iterator[Iterator[T]]:
    """The rows, with only some in memory at a time. Read them without pausing."""
    # PostgreSQL needs a transaction for that. On SQLite, one would keep every writer waiting.
    with transaction.atomic() if connection.vendor == "postgresql" else nullcontext():
        yield rows.iterator(10_000)


def ids_of(rows: QuerySet[Any]) -> Sequence[int]:
    """The keys as they are now, ascending, at eight bytes each."""
    with streamed(rows.order_by("pk").values_list("pk", flat=True)) as keys:
        return array("q", keys)


def in_batches(ids: Sequence[int], size: int) -> Iterator[list[int]]:
    for start in range(0, len(ids), size):
        if start:
            give_way()
        yield list(ids[start : start + size])


def give_way() -> None:
    """SQLite has one writer at a time, and the others only get their turn by polling for it."""
    if connection.vendor == "sqlite":
        time.sleep(0.03)
