"""The few statements that every turn makes, without building each of them anew.

The ORM takes several times longer to write a simple query than the database takes to run it. These
functions keep their SQL, and leave values to the models' own fields. They know no manager, default
order or signal, so everything that is not on a turn's way uses the ORM.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any, TypeVar
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Field, Model
from django.db.models.expressions import Combinable

M = TypeVar("M", bound=Model)


def run(sql: str, *values: object) -> list[tuple[Any, ...]]:
    """The rows that it gives, as the driver has them."""
    database = connections[DEFAULT_DB_ALIAS]
    if database.vendor == "sqlite":
        sql = sql.removesuffix(" FOR NO KEY UPDATE")  # Its one writer holds everything.
    with database.cursor() as cursor:
        cursor.execute(sql, [_adapted(value, database) for value in values])
        return cursor.fetchall() if cursor.description else []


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


def find(model: type[M], where: str, *values: object, lock: bool = False) -> M | None:
    sql = f"SELECT {_listed(model)} FROM {model._meta.db_table} WHERE {where}"
    return one_of(model, run(sql + " FOR NO KEY UPDATE" * lock, *values))


def one_of(model: type[M], rows: list[tuple[Any, ...]]) -> M | None:
    """From rows that have all its columns, in the model's order."""
    if not rows:
        return None
    database, row = connections[DEFAULT_DB_ALIAS], list(rows[0])
    for place, column, convert in _converters(model):
        row[place] = convert(row[place], column, database)
    return model.from_db(DEFAULT_DB_ALIAS, [f.attname for f in model._meta.concrete_fields], row)


def insert(rows: Sequence[Model], on_conflict: str = "") -> bool:
    """Gives the rows their keys. False if `on_conflict` left them out."""
    if not rows:
        return False
    meta, database = rows[0]._meta, connections[DEFAULT_DB_ALIAS]
    fields = tuple(field for field in meta.concrete_fields if field is not meta.auto_field)
    for start in range(0, len(rows), size := max(1, 999 // len(fields))):
        batch = rows[start : start + size]
        marks = ", ".join([f"({', '.join(['%s'] * len(fields))})"] * len(batch))
        keys = run(
            f"INSERT INTO {meta.db_table} ({_names(fields)}) VALUES {marks} "
            f"{on_conflict and f'ON CONFLICT {on_conflict}'} RETURNING {_names((meta.pk,))}",
            *(f.get_db_prep_save(f.pre_save(row, True), database) for row in batch for f in fields),
        )
        if not keys:
            return False
        # Keys are given in the rows' order, but SQLite may return them in another.
        for row, [key] in zip(batch, sorted(keys), strict=True):
            row.pk = key if meta.auto_field else row.pk
            row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return True


def update(model: type[Model], pk: int, /, **values: Any) -> None:
    if any(isinstance(value, Combinable | Model) for value in values.values()):
        model._base_manager.filter(pk=pk).update(**values)
        return
    database, fields = connections[DEFAULT_DB_ALIAS], _fields(model, tuple(values))
    assigned = ", ".join(f'"{field.column}" = %s' for field in fields)
    prepared = (
        f.get_db_prep_save(v, database) for f, v in zip(fields, values.values(), strict=True)
    )
    run(f"UPDATE {model._meta.db_table} SET {assigned} WHERE id = %s", *prepared, pk)


@cache
def _fields(model: type[Model], names: tuple[str, ...]) -> list[Any]:
    return [model._meta.get_field(name) for name in names]


@cache
def _names(fields: "tuple[Field[Any, Any], ...]") -> str:
    return ", ".join(f'"{field.column}"' for field in fields)


@cache
def _listed(model: type[Model]) -> str:
    return _names(tuple(model._meta.concrete_fields))


@cache
def _converters(model: type[Model]) -> list[tuple[int, Any, Callable[..., Any]]]:
    database, table = connections[DEFAULT_DB_ALIAS], model._meta.db_table
    return [
        (place, column, convert)
        for place, column in enumerate(f.get_col(table) for f in model._meta.concrete_fields)
        for convert in database.ops.get_db_converters(column) + column.get_db_converters(database)
    ]
