"""What keeps the tests' own process from spending its time on setting up and tearing down."""

import gc
from queue import Empty, SimpleQueue

import pytest
from django.contrib.contenttypes.management import create_contenttypes
from django.db import connection
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.models.signals import post_migrate

# As the `greenroom` command sets it.
gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _quick_flush():
    """Emptying the database takes longer than most tests: TRUNCATE, and rows that nothing reads."""
    post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
    post_migrate.disconnect(create_contenttypes)
    if connection.vendor == "postgresql":
        type(connection.ops).sql_flush = lambda ops, style, tables, **options: [
            "".join(f"DELETE FROM {ops.quote_name(table)};" for table in tables)
        ]


@pytest.fixture(scope="session")
def _reused_connections(django_db_setup):
    """Each request opens SQLite anew, and reading its schema takes longer than most requests.

    Servers that tests start as processes open their connections as they always do.
    """
    idle, connect = SimpleQueue(), DatabaseWrapper.get_new_connection

    def take(wrapper, parameters):
        try:
            return idle.get_nowait()
        except Empty:
            return connect(wrapper, parameters)

    def give_back(wrapper):
        wrapper.connection.rollback()
        idle.put(wrapper.connection)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DatabaseWrapper, "get_new_connection", take)
        patch.setattr(DatabaseWrapper, "_close", give_back)
        yield
