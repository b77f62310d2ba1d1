"""The inserts and updates that every turn makes, as plain statements. Other code uses the ORM.

They use only the documented methods of fields, and send no signal.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Field, Model
from django.db.models.expressions import Combinable

from dashboard.storage.sql import run


def insert(rows: Sequence[Model], on_conflict: str = "") -> bool:
    """Gives the rows their keys. False if `on_conflict` left them out."""
    if not rows:
        return False
    meta, database = rows[0]._meta, connections[DEFAULT_DB_ALIAS]
    fields = _given_fields(type(rows[0]))
    for start in range(0, len(rows), size := max(1, 999 // len(fields))):
        batch, marks, values = rows[start : start + size], [], []
        for row in batch:
            own = [field.pre_save(row, True) for field in fields]
            # psycopg parses a statement anew each time if it has over 50 parameters.
            marks.append(", ".join(["NULL" if value is None else "%s" for value in own]))
            values += [
                field.get_db_prep_save(value, database)
                for field, value in zip(fields, own, strict=True)
                if value is not None
            ]
        keys = run(
            f"INSERT INTO {meta.db_table} ({_names(fields)}) VALUES ({'), ('.join(marks)}) "
            f"{on_conflict and f'ON CONFLICT {on_conflict}'} RETURNING {_names((meta.pk,))}",
            *values,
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
def _given_fields(model: type[Model]) -> "tuple[Field[Any, Any], ...]":
    return tuple(f for f in model._meta.concrete_fields if f is not model._meta.auto_field)


@cache
def _fields(model: type[Model], names: tuple[str, ...]) -> list[Any]:
    return [model._meta.get_field(name) for name in names]


@cache
def _names(fields: "tuple[Field[Any, Any], ...]") -> str:
    return ", ".join(f'"{field.column}"' for field in fields)
