"""Copies an installation's rows from SQLite to PostgreSQL, all or none."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.apps import apps
from django.db import DatabaseError, DataError, connection, connections, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model

from dashboard.errors import Conflict, Refusal
from dashboard.storage.compaction import refresh_statistics

SOURCE = "sqlite"
# Other tables may hold what a migration or a first start put there.
_SIGNS_OF_USE = ("accounts.Member", "access.ApiKey", "agents.Agent", "knowledge.Index")


def from_sqlite(file: Path) -> int:
    """Returns how many rows were copied."""
    if connection.vendor != "postgresql":
        raise Refusal("Set DATABASE_URL to the PostgreSQL database that the data should move to.")
    if any(apps.get_model(label)._base_manager.exists() for label in _SIGNS_OF_USE):
        raise Conflict("The PostgreSQL database already holds data. Move to an empty one.")
    models = apps.get_models(include_auto_created=True)
    with _opened(file), transaction.atomic(SOURCE), transaction.atomic():
        tables = ", ".join(model._meta.db_table for model in models)
        with connection.cursor() as cursor:
            cursor.execute(f"TRUNCATE {tables}")
        # Foreign keys are checked at the commit, so the order does not matter.
        copied = sum(_copy(model) for model in models)
        _carry_on_counting({model._meta.db_table for model in models})
    _marker_of(file).write_text("While this file exists, Greenroom refuses the SQLite database.\n")
    refresh_statistics()
    return copied


def refuse_if_moved() -> None:
    """A start without DATABASE_URL would bring back what has been erased since the move."""
    marker = _marker_of(Path(connection.settings_dict["NAME"]))
    if connection.vendor == "sqlite" and marker.exists():
        raise Conflict(
            "This installation has moved to PostgreSQL, so set DATABASE_URL. To go back to the data "
            f"as it was before the move, delete {marker}."
        )


def _marker_of(file: Path) -> Path:
    return file.with_suffix(".moved")


@contextmanager
def _opened(file: Path) -> Iterator[None]:
    if not file.is_file():
        raise Refusal(f"There is no SQLite database at {file}.")
    config = {"ENGINE": "django.db.backends.sqlite3", "NAME": file}
    connections.settings[SOURCE] = connections.configure_settings({"default": config})["default"]
    try:
        applied = set(MigrationRecorder(connections[SOURCE]).applied_migrations())
    except DatabaseError:
        applied = set()
    if not applied:
        raise Refusal(f"{file} is not a Greenroom database.")
    if applied != set(MigrationRecorder(connection).applied_migrations()):
        raise Conflict(
            f"{file} was last used by another version of Greenroom. Run `greenroom migrate` "
            "without DATABASE_URL first."
        )
    try:
        yield
    finally:
        connections[SOURCE].close()


def _copy(model: type[Model]) -> int:
    table, fields = model._meta.db_table, model._meta.concrete_fields
    rows = model._base_manager.using(SOURCE).order_by().values_list(*(f.attname for f in fields))
    columns = ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)
    target = connections["default"]
    try:
        with (
            target.wrap_database_errors,
            target.cursor() as cursor,
            cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy,
        ):
            for row in rows.iterator(2000):
                pairs = zip(fields, row, strict=True)
                copy.write_row([field.get_db_prep_save(value, target) for field, value in pairs])
    except DataError as error:
        cause = str(error).splitlines()[0]  # the next lines quote the row
        raise Conflict(
            f"PostgreSQL refused a row of {table}: {cause}. Nothing was moved."
        ) from None
    return model._base_manager.count()


def _carry_on_counting(tables: set[str]) -> None:
    """From where SQLite stopped, so that a deleted row's ID is never given again."""
    with connections[SOURCE].cursor() as source, connection.cursor() as target:
        source.execute("SELECT name, seq FROM sqlite_sequence WHERE seq > 0")
        for table, last in source.fetchall():
            if table in tables:
                target.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, last])
