"""Database work from async code."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import ParamSpec, TypeVar

from asgiref.sync import sync_to_async
from django.db import close_old_connections, connection

P = ParamSpec("P")
T = TypeVar("T")

_THREADS = 4
_threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="database")
_unfinished: set[object] = set()


async def in_database(work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Runs `work` on one of a few shared threads.

    Django's async ORM would give each request a connection until its response ends, so a hundred
    open streams would hold a hundred connections.
    """

    def run() -> T:
        try:
            return work(*args, **kwargs)
        finally:
            # Closing returns a PostgreSQL connection to its pool. SQLite's is cheaper to keep.
            if connection.vendor != "sqlite":
                connection.close()

    done = asyncio.get_running_loop().run_in_executor(_threads, copy_context().run, run)
    _unfinished.add(done)
    try:
        return await done
    finally:
        _unfinished.discard(done)


def has_a_queue() -> bool:
    """Whether work of this process is waiting for one of the threads."""
    return len(_unfinished) > _THREADS


async def release_request_connection() -> None:
    """Gives back the connection that middleware opened. Call it before a long wait."""
    await sync_to_async(close_old_connections)()
