"""The few statements that every turn makes, and the rows that an export reads by the million.

The ORM takes several times longer to write a simple query, or to make an instance, than the database
takes to run it. These functions keep their SQL, and leave values to the models' own fields. They know
no manager, default order or signal, so everything else uses the ORM.
"""

import json
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from functools import cache, partial
from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BooleanField, DateTimeField, Field, JSONField, Model, QuerySet
from django.db.models.base import ModelState
from django.db.models.expressions import Combinable, RawSQL

M = TypeVar("M", bound=Model)
Row = tuple[Any, ...]
# Turns a whole column of the driver's values into the field's.
_Reader = Callable[[Sequence[Any]], Sequence[Any]]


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


def find(model: type[M], where: str, *values: object, lock: bool = False) -> M | None:
    sql = f"SELECT {columns(model)} FROM {model._meta.db_table} WHERE {where}"
    return one_of(model, run(sql + " FOR NO KEY UPDATE" * lock, *values))


def one_of(model: type[M], rows: Sequence[Row]) -> M | None:
    return all_of(model, rows)[0] if rows else None


def all_of(model: type[M], rows: Sequence[Row], also: Sequence[str] = ()) -> list[M]:
    """From rows that begin with its `columns`. `also` names what follows, which stays as it is."""
    if not rows:
        return []
    names, readers = _readers(model)
    values: list[Sequence[Any]] = [*zip(*rows, strict=True)]
    for place, read in readers:
        values[place] = read(values[place])
    names, made = (*names, *also), []
    for row in zip(*values[: len(names)], strict=True):
        instance, state = model.__new__(model), ModelState()
        state.adding, state.db, state.fields_cache = False, DEFAULT_DB_ALIAS, {}
        instance.__dict__ = dict(zip(names, row, strict=True), _state=state)
        made.append(instance)
    return made


def joined(row: Row, *models: type[Model]) -> Iterator[Any]:
    """From a row of their `columns`: an instance of each, or None where the join found none."""
    for model in models:
        own, row = row[: width(model)], row[width(model) :]
        yield one_of(model, [own]) if any(own) else None


def fetch(rows: QuerySet[M]) -> list[M]:
    """`list(rows)`, for whole rows of one table with at most annotations that are text."""
    try:
        sql, values = rows.query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
    except EmptyResultSet:
        return []
    return all_of(rows.model, run(sql, *values), [*rows.query.annotation_select])


@cache
def columns(*models: type[Model]) -> str:
    return ", ".join(_selected(field) for model in models for field in model._meta.concrete_fields)


def _selected(field: "Field[Any, Any]") -> str:
    column = f'{field.model._meta.db_table}."{field.column}"'
    # As text with its zone, which Python reads several times faster than Django's converters do.
    as_text = type(field) is DateTimeField and connections[DEFAULT_DB_ALIAS].vendor == "sqlite"
    return f"{column} || 'Z'" if as_text else column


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


def width(model: type[Model]) -> int:
    return len(model._meta.concrete_fields)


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
def _readers(model: type[Model]) -> tuple[tuple[str, ...], list[tuple[int, _Reader]]]:
    database, fields = connections[DEFAULT_DB_ALIAS], model._meta.concrete_fields
    readers: list[tuple[int, _Reader]] = []
    for place, field in enumerate(fields):
        if isinstance(field, BooleanField):
            continue  # Both drivers give a table's own column as a bool.
        column = field.get_col(model._meta.db_table)
        for convert in database.ops.get_db_converters(column) + column.get_db_converters(database):
            quick = _QUICK_READERS.get(type(field))
            readers.append((place, quick or partial(_converted, convert, column, database)))
    return tuple(field.attname for field in fields), readers


def _converted(
    convert: Callable[..., Any], column: Any, database: Any, values: Sequence[Any]
) -> list[Any]:
    known = {value: convert(value, column, database) for value in {*values} - {None}}
    return [*map(known.get, values)]


def _from_json(texts: Sequence[str | None]) -> Any:
    return json.loads(f"[{','.join([text or 'null' for text in texts])}]")


def _in_utc(moments: Sequence[Any]) -> list[datetime | None]:
    """Only SQLite's need it. `combine` is three times as fast as `replace`."""
    if isinstance(next(filter(None, moments), ""), str):
        return [each and datetime.fromisoformat(each) for each in moments]
    return [each and datetime.combine(each, each.time(), UTC) for each in moments]


_QUICK_READERS: dict[type, _Reader] = {JSONField: _from_json, DateTimeField: _in_utc}
