"""Django's PostgreSQL backend, made quick to fail, quick to recover, and fit for PgBouncer.

By itself the pool keeps every caller waiting through an outage, and afterwards sleeps twice as long
for each dead connection that it finds.
"""

import time
from typing import Any
from weakref import WeakKeyDictionary

from django.core.exceptions import ImproperlyConfigured
from django.db.backends.postgresql import base
from psycopg import OperationalError, adapters
from psycopg.pq import Format
from psycopg_pool import ConnectionPool, PoolTimeout

_TIME = adapters.types["timestamptz"].oid
_READ_TIME: Any = adapters.get_loader(_TIME, Format.TEXT)
# No server stops and starts again within this time, so a busy connection is not checked at each use.
_TRUSTED_SECONDS = 0.25
_last_checked = WeakKeyDictionary[Any, float]()


class DatabaseWrapper(base.DatabaseWrapper):
    # Shared by all threads, as the pool is.
    known_to_be_up = False

    def create_cursor(self, name: str | None = None) -> Any:
        cursor = super().create_cursor(name)
        # Django reads times in Python. The driver's own reader is in C, and the session is in UTC.
        cursor.adapters.register_loader(_TIME, _READ_TIME)
        return cursor

    def chunked_cursor(self) -> Any:
        # A pooler may give the next transaction another session, which would not know the cursor.
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        pool: Any = self.pool
        if pool is None:
            return super().get_new_connection(conn_params)
        try:
            return self._checked(pool, conn_params)
        except PoolTimeout:
            # It may only be busy. The next caller finds out.
            DatabaseWrapper.known_to_be_up = False
            raise
        except OperationalError:
            if pool.closed or DatabaseWrapper.known_to_be_up:
                raise
            return self._checked(pool, conn_params)

    def _checked(self, pool: ConnectionPool, conn_params: dict[str, Any]) -> Any:
        if not DatabaseWrapper.known_to_be_up:
            # Connecting directly fails at once, and with the server's own reason.
            with self.Database.connect(**conn_params) as direct:
                self._refuse_role_behind_pooler(direct)
            if not pool.closed:
                pool.check()
            DatabaseWrapper.known_to_be_up = True
        connection = super().get_new_connection(conn_params)
        if time.monotonic() - _last_checked.get(connection, 0) < _TRUSTED_SECONDS:
            return connection
        try:
            pool.check_connection(connection)
            _last_checked[connection] = time.monotonic()
        except OperationalError:
            DatabaseWrapper.known_to_be_up = False
            pool.putconn(connection)
            raise
        return connection

    def _refuse_role_behind_pooler(self, direct: Any) -> None:
        """SET ROLE would hold in one session, and queries in the others would have every right."""
        if "assume_role" in self.settings_dict["OPTIONS"]:
            # A pooler greets its clients with a made-up process ID.
            [process] = direct.execute("SELECT pg_backend_pid()").fetchone()
            if process != direct.info.backend_pid:
                raise ImproperlyConfigured(
                    "DATABASE_URL must not have assume_role behind a connection pooler. "
                    "Use ALTER ROLE … SET ROLE instead."
                )
