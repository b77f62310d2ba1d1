"""Runs a statement that is written by hand, on either database, through Django's public cursor."""

from array import array
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models.expressions import RawSQL

Row = tuple[Any, ...]


def run(sql: str, *values: object) -> list[Row]:
    """The rows that it gives, as the driver has them."""
    database = connections[DEFAULT_DB_ALIAS]
    if database.vendor == "sqlite":
        sql = sql.removesuffix(" FOR NO KEY UPDATE")  # Its one writer holds everything.
    with database.cursor() as cursor:
        cursor.execute(sql, [_adapted(value, database) for value in values])
        # Asking the cursor would make psycopg describe every column.
        return cursor.fetchall() if _gives_rows(sql) else []


def _gives_rows(sql: str) -> bool:
    return sql.lstrip().startswith("SELECT") or "RETURNING" in sql


def uuid(key: UUID | str) -> UUID:
    """The ORM also takes one as text, which SQLite would not match."""
    return key if isinstance(key, UUID) else UUID(key)


def _adapted(value: object, database: Any) -> Any:
    if isinstance(value, datetime):
        return database.ops.adapt_datetimefield_value(value)
    if isinstance(value, date):
        return database.ops.adapt_datefield_value(value)
    if isinstance(value, UUID) and not database.features.has_native_uuid_field:
        return value.hex
    return value


def listed(keys: Iterable[int]) -> str:
    return ",".join([f"{key:d}" for key in keys])


def any_of(keys: Iterable[int]) -> tuple[str, list[str]]:
    """What goes into `IN (…)`, and its values."""
    if connections[DEFAULT_DB_ALIAS].vendor == "sqlite":
        # Its driver keeps the latest statements, and each one with a list in it is large.
        return "SELECT value FROM json_each(%s)", [f"[{listed(keys)}]"]
    return listed(keys), []


def among(keys: Sequence[int]) -> RawSQL | Sequence[int]:
    """For `pk__in`, which would prepare thousands of keys one by one for each statement."""
    are_plain = isinstance(keys, list | array) and {*map(type, keys)} == {int}
    return RawSQL(*any_of(keys)) if are_plain else keys


def rows_of_keys() -> str:
    """A `FROM` clause whose column `value` has the keys of one `listed` parameter."""
    if connections[DEFAULT_DB_ALIAS].vendor == "sqlite":
        return "FROM json_each('[' || %s || ']')"
    return "FROM unnest(string_to_array(%s, ',')::bigint[]) AS value"
