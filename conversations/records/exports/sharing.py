"""A large export gives every second batch to another process, because Python uses only one core."""

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from agents.embedding import cores
from conversations.records.exports import formats
from conversations.records.exports.models import Export
from dashboard.jobs import capped
from dashboard.jobs.models import Superseded

logger = logging.getLogger(__name__)

# A smaller export is done before the process has paid for its start.
WORTH_SHARING = 20_000
# The process hands back little more than this at once. Conversations with files reach it.
MOST_CHARACTERS = 10_000_000
_Record = tuple[int, str]


def records(export: Export, batches: Iterator[list[int]], count: int) -> Iterator[_Record]:
    """Those of `count` conversations, in order. Whatever the other process leaves is done here."""
    is_helped = count >= WORTH_SHARING and cores.usable() > 1
    with ThreadPoolExecutor(1) as waiter:
        for ours in batches:
            theirs = next(batches, []) if is_helped else []
            asked = theirs and waiter.submit(
                capped.call, _begin, export, theirs, MOST_CHARACTERS, size=0
            )
            yield from _records(export, ours)
            if not asked:
                continue
            try:
                made, left = asked.result()
            except Superseded:
                raise
            except Exception as error:  # A fault in the batch itself is raised again below.
                logger.warning("An export goes on in one process, after %s", type(error).__name__)
                made, left, is_helped = [], theirs, False
            yield from made
            yield from _records(export, left)


def _records(export: Export, keys: list[int]) -> Iterable[_Record]:
    return formats.records(keys, export.format, with_reviews=True, for_team=True) if keys else ()


def _begin(export: Export, keys: list[int], characters: int) -> tuple[list[_Record], list[int]]:
    """Runs in the other process."""
    try:
        export.refresh_from_db()  # In any other database, the keys would mean other conversations.
        return formats.first_of(_records(export, keys), keys, characters)
    finally:
        connection.close()
