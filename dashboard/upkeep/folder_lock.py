"""Keeps a command that replaces data from running beside one that uses it.

The lock is SQLite's, on an empty file: it works on every system, and ends with its process.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from django.conf import settings

from dashboard.errors import Conflict


@contextmanager
def held(*, alone: bool) -> Iterator[None]:
    with closing(sqlite3.connect(settings.DATA_DIR / "lock", 0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE" if alone else "BEGIN")
            lock.execute("SELECT * FROM sqlite_master")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise Conflict(
                f"Greenroom is running on {settings.DATA_DIR}. Stop it first."
                if alone
                else "A restore, a move or a change of secret key is under way. Wait for it."
            ) from None
        yield
