from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

from django.db.models import QuerySet

M = TypeVar("M")


class Page(Generic[M]):
    """One page of rows. It never counts: one extra row tells whether more follow."""

    def __init__(self, rows: QuerySet[Any, M] | Sequence[M], number: int, size: int = 50) -> None:
        start = (number - 1) * size
        found = list(rows[start : start + size + 1])
        self.rows = found[:size]
        self.previous = number - 1 or None
        self.next = number + 1 if len(found) > size else None

    def __iter__(self) -> Iterator[M]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)
