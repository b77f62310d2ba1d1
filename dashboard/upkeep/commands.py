"""What Greenroom's management commands share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.dispatch import Signal

from dashboard.errors import Refusal, is_disk_full
from dashboard.upkeep import folder_lock, moving

ACTOR = "Command line"
_MIGRATION_LOCK = 0x6772656E


# Sent by `serve` once it has its port, before the first request.
serving = Signal()


def migrate() -> None:
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    database: Any = connection
    with _turn_to_migrate() if database.vendor == "postgresql" else database.checking_keys_once():
        call_command("migrate", verbosity=0, skip_checks=True)


@contextmanager
def _turn_to_migrate() -> Iterator[None]:
    """Servers that start together take turns.

    Behind PgBouncer only a transaction keeps its session, so the lock is a transaction's, on a
    second connection. Those who wait let go between tries, or they could fill PgBouncer's pool.
    """
    database: Any = connection
    with (
        database.wrap_database_errors,
        database.Database.connect(**database.get_connection_params()) as holder,
    ):
        attempt = f"SELECT pg_try_advisory_xact_lock({_MIGRATION_LOCK})"
        while not holder.execute(attempt).fetchone()[0]:
            holder.rollback()
            time.sleep(0.2)
        holder.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        yield


def _has_data() -> bool:
    if connection.vendor == "sqlite":
        return Path(connection.settings_dict["NAME"]).exists()
    return MigrationRecorder(connection).has_table()


class GreenroomCommand(BaseCommand):
    """Works on a new data folder, and ends a refusal with its message and no traceback."""

    requires_system_checks = []
    migrates = True
    runs_alone = False
    # For commands that would only seem to succeed on a mistyped data folder.
    needs_data = False

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            with folder_lock.held(alone=self.runs_alone):
                moving.refuse_if_moved()
                if self.needs_data and not _has_data():
                    raise Refusal(
                        "There is no data here. Check GREENROOM_DATA_DIR and DATABASE_URL."
                    )
                if self.migrates:
                    migrate()
                return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal.message) from None
        except OSError as error:
            if not (error.filename or is_disk_full(error)):
                raise
            raise CommandError(f"{error.filename or 'A file'}: {error.strerror}.") from None
