"""Reads rows into instances, for what every turn looks up and what an export reads by the million.

The ORM takes several times longer to write a simple query, or to make an instance, than the database
takes to run it. `find`, `fetch` and `all_of` go round it, and rely on parts of Django that are not
public. They know no manager, default order or signal. So import-linter lists the modules that may
call them, and tests/dashboard/test_shortcuts.py fails when those parts of Django change.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS
from django.db.models import JSONField, Model, QuerySet
from django.db.models.base import ModelState

from dashboard.storage import tables
from dashboard.storage.sql import Row, run
from dashboard.storage.tables import Table

M = TypeVar("M", bound=Model)


def find(model: type[M], where: str, *values: object, lock: bool = False) -> M | None:
    sql = f"SELECT {columns(model)} FROM {model._meta.db_table} WHERE {where}"
    return one_of(model, run(sql + " FOR NO KEY UPDATE" * lock, *values))


def one_of(model: type[M], rows: Sequence[Row]) -> M | None:
    return all_of(model, rows)[0] if rows else None


def all_of(model: type[M], rows: Sequence[Row], also: Sequence[str] = ()) -> list[M]:
    """From rows that begin with its `columns`. `also` names what follows, which stays as it is."""
    return _instances(model, tables.of(model, _names(model), rows, also)) if rows else []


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
    fields = tables.of(rows.model, names, found, [*annotations])
    for name, annotation in annotations.items():
        if isinstance(annotation.output_field, JSONField):
            fields[name] = tables.read_json(fields[name])
    return _instances(rows.model, fields)


@cache
def columns(*models: type[Model]) -> str:
    return ", ".join(
        tables.selected(field) for model in models for field in model._meta.concrete_fields
    )


def width(model: type[Model]) -> int:
    return len(model._meta.concrete_fields)


@cache
def _names(model: type[Model]) -> tuple[str, ...]:
    return tuple(field.attname for field in model._meta.concrete_fields)


def _instances(model: type[M], fields: Table) -> list[M]:
    made = []
    for row in zip(*fields.values(), strict=True):
        instance, state = model.__new__(model), ModelState()
        state.adding, state.db, state.fields_cache = False, DEFAULT_DB_ALIAS, {}
        instance.__dict__ = dict(zip(fields, row, strict=True), _state=state)
        made.append(instance)
    return made
