"""Reads rows into instances, for what every turn looks up and what an export reads by the million.

The ORM takes several times longer to write a simple query, or to make an instance, than the database
takes to run it. `find`, `fetch`, `all_of` and `table` go round it, and rely on parts of Django that
are not public. They know no manager, default order or signal. So import-linter lists the modules that
may call them, and tests/dashboard/test_shortcuts.py fails when those parts of Django change.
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
from pydantic_core import from_json

from dashboard.storage.sql import Row, Table, run

M = TypeVar("M", bound=Model)
# Turns a whole column of the driver's values into the field's.
_Reader = Callable[[Sequence[Any]], Sequence[Any]]
_TRUTHS = {0: False, 1: True}


def find(model: type[M], where: str, *values: object, lock: bool = False) -> M | None:
    sql = f"SELECT {columns(model)} FROM {model._meta.db_table} WHERE {where}"
    return one_of(model, run(sql + " FOR NO KEY UPDATE" * lock, *values))


def one_of(model: type[M], rows: Sequence[Row]) -> M | None:
    return all_of(model, rows)[0] if rows else None


def all_of(model: type[M], rows: Sequence[Row], also: Sequence[str] = ()) -> list[M]:
    """From rows that begin with its `columns`. `also` names what follows, which stays as it is."""
    return _instances(model, _read(model, _names(model), rows, also)) if rows else []


def table(model: type[Model], names: tuple[str, ...], where: str, *values: object) -> Table:
    """Only these fields, and no instances."""
    fields = [_field(model, name) for name in names]
    source = f"FROM {model._meta.db_table} WHERE {where}"
    if connections[DEFAULT_DB_ALIAS].vendor == "postgresql":
        rows = run(f"SELECT {', '.join(map(_selected, fields))} {source}", *values)
        return _read(model, names, rows) if rows else dict.fromkeys(names, ())
    # SQLite's driver lets go of Python's lock for every value. So each column comes as one text.
    selected = ", ".join(f'{_selected(field)} AS "{field.column}"' for field in fields)
    listed = ", ".join(map(_as_json_array, fields))
    [texts] = run(f"SELECT {listed} FROM (SELECT {selected} {source})", *values)
    found: Table = dict(zip(names, map(_parsed, texts), strict=True))
    for name, read in _readers(model, names):
        if read is not _from_json:
            found[name] = read(found[name])
    for field in fields:
        if isinstance(field, BooleanField):
            found[field.attname] = [*map(_TRUTHS.get, found[field.attname])]
    return found


def joined(row: Row, *models: type[Model]) -> Iterator[Any]:
    """From a row of their `columns`: an instance of each, or None where the join found none."""
    for model in models:
        own, row = row[: width(model)], row[width(model) :]
        yield one_of(model, [own]) if any(own) else None


def fetch(rows: QuerySet[M], only: tuple[str, ...] = ()) -> list[M]:
    """`list(rows)` or `list(rows.only(…))`, of one table, with annotations that are text or JSON."""
    names, annotations = only or _names(rows.model), rows.query.annotation_select
    query = rows.values_list(*names, *annotations).query
    try:
        sql, values = query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
    except EmptyResultSet:
        return []
    if not (found := run(sql, *values)):
        return []
    fields = _read(rows.model, names, found, [*annotations])
    for name, annotation in annotations.items():
        if isinstance(annotation.output_field, JSONField):
            fields[name] = _from_json(fields[name])
    return _instances(rows.model, fields)


@cache
def columns(*models: type[Model]) -> str:
    return ", ".join(_selected(field) for model in models for field in model._meta.concrete_fields)


def _selected(field: "Field[Any, Any]") -> str:
    column = f'{field.model._meta.db_table}."{field.column}"'
    # As text with its zone, which Python reads several times faster than Django's converters do.
    as_text = type(field) is DateTimeField and connections[DEFAULT_DB_ALIAS].vendor == "sqlite"
    return f"{column} || 'Z'" if as_text else column


def _as_json_array(field: "Field[Any, Any]") -> str:
    if isinstance(field, JSONField):
        return f"""'[' || ifnull(group_concat(ifnull("{field.column}", 'null')), '') || ']'"""
    return f'json_group_array("{field.column}")'


def width(model: type[Model]) -> int:
    return len(model._meta.concrete_fields)


@cache
def _names(model: type[Model]) -> tuple[str, ...]:
    return tuple(field.attname for field in model._meta.concrete_fields)


def _field(model: type[Model], name: str) -> "Field[Any, Any]":
    return model._meta.concrete_fields[_names(model).index(name)]


def _instances(model: type[M], fields: Table) -> list[M]:
    made = []
    for row in zip(*fields.values(), strict=True):
        instance, state = model.__new__(model), ModelState()
        state.adding, state.db, state.fields_cache = False, DEFAULT_DB_ALIAS, {}
        instance.__dict__ = dict(zip(fields, row, strict=True), _state=state)
        made.append(instance)
    return made


def _read(
    model: type[Model], names: tuple[str, ...], rows: Sequence[Row], also: Sequence[str] = ()
) -> Table:
    fields: Table = dict(zip((*names, *also), zip(*rows, strict=True), strict=False))
    for name, read in _readers(model, names):
        fields[name] = read(fields[name])
    return fields


@cache
def _readers(model: type[Model], names: tuple[str, ...]) -> list[tuple[str, _Reader]]:
    database = connections[DEFAULT_DB_ALIAS]
    readers: list[tuple[str, _Reader]] = []
    for name in names:
        field = _field(model, name)
        if isinstance(field, BooleanField):
            continue  # Both drivers give a table's own column as a bool.
        column = field.get_col(model._meta.db_table)
        for convert in database.ops.get_db_converters(column) + column.get_db_converters(database):
            quick = _QUICK_READERS.get(type(field))
            readers.append((name, quick or partial(_converted, convert, column, database)))
    return readers


def _converted(
    convert: Callable[..., Any], column: Any, database: Any, values: Sequence[Any]
) -> list[Any]:
    known = {value: convert(value, column, database) for value in {*values} - {None}}
    return [*map(known.get, values)]


def _from_json(texts: Sequence[str | None]) -> Any:
    return _parsed(f"[{','.join([text or 'null' for text in texts])}]")


def _parsed(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError:  # It is quicker than Python's own, but stops at 200 levels.
        return json.loads(text)


def _in_utc(moments: Sequence[Any]) -> list[datetime | None]:
    """Only SQLite's need it. `combine` is three times as fast as `replace`."""
    if isinstance(next(filter(None, moments), ""), str):
        return [each and datetime.fromisoformat(each) for each in moments]
    return [each and datetime.combine(each, each.time(), UTC) for each in moments]


_QUICK_READERS: dict[type, _Reader] = {JSONField: _from_json, DateTimeField: _in_utc}
