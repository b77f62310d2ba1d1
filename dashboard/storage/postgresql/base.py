"""Django's PostgreSQL backend, made quick to fail and quick to recover.

By itself the pool keeps every caller waiting through an outage, and afterwards sleeps twice as long
for each dead connection that it finds.
"""

from typing import Any

from django.db.backends.postgresql import base
from psycopg import OperationalError
from psycopg_pool import ConnectionPool, PoolTimeout


class DatabaseWrapper(base.DatabaseWrapper):
    # Shared by all threads, as the pool is.
    known_to_be_up = False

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
            self.Database.connect(**conn_params).close()
            if not pool.closed:
                pool.check()
            DatabaseWrapper.known_to_be_up = True
        connection = super().get_new_connection(conn_params)
        try:
            pool.check_connection(connection)
        except OperationalError:
            DatabaseWrapper.known_to_be_up = False
            pool.putconn(connection)
            raise
        return connection
