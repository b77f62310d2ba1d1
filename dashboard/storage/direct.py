"""Reads rows into instances, for what every turn looks up and what an export reads by the million.

The ORM takes several times longer to write a simple query, or to make an instance, than the database
takes to run it. `find`, `fetch` and `all_of` go round it, and rely on parts of Django that are not
public. They know no manager, default order or signal. So import-linter lists the modules that may
call them, and tests/dashboard/test_shortcuts.py fails when those parts of Django change.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BooleanField, DateTimeField, Field, JSONField, Model, QuerySet
from django.db.models.base import ModelState

from dashboard.storage.sql import Row, run

M = TypeVar("M", bound=Model)
# Turns a whole column of the driver's values into the field's.
_Reader = Callable[[Sequence[Any]], Sequence[Any]]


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


def width(model: type[Model]) -> int:
    return len(model._meta.concrete_fields)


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
