"""Working through many rows without keeping other writers waiting."""

import time
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

from django.db import connection
from django.db.models import QuerySet


def ids_of(rows: QuerySet[Any]) -> Sequence[int]:
    """The keys as they are now, ascending, at eight bytes each."""
    return array("q", rows.order_by("pk").values_list("pk", flat=True).iterator(10_000))


def in_batches(ids: Sequence[int], size: int) -> Iterator[list[int]]:
    for start in range(0, len(ids), size):
        if start:
            give_way()
        yield list(ids[start : start + size])


def give_way() -> None:
    """SQLite has one writer at a time, and the others only get their turn by polling for it."""
    if connection.vendor == "sqlite":
        time.sleep(0.03)
