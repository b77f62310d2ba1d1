"""Deletes rows with all that hangs on them, by one statement for each table.

Django would load every row that has dependents of its own. No signal is sent.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from django.db import connection, models
from django.db.models.deletion import get_candidate_relations_to_delete

from dashboard.storage import direct

# Given a subquery, PostgreSQL may read the whole of a table for each batch.
_AMONG = {"sqlite": "IN ({})", "postgresql": "= ANY(ARRAY({}))"}


def delete(model: type[models.Model], keys: Sequence[int]) -> int:
    """Call it in a transaction. Returns how many of the model's own rows went."""
    if not keys:
        return 0
    listed = direct.listed(keys)
    with connection.cursor() as cursor:
        for statement in _statements(model):
            cursor.execute(statement.format(keys=listed))
        return int(cursor.rowcount)


@cache
def _statements(model: type[models.Model]) -> list[str]:
    return [*_removing(model, f"{model._meta.pk.column} IN ({{keys}})", "IN ({keys})")]


def _removing(model: type[models.Model], where: str, theirs: str = "") -> Iterator[str]:
    meta = model._meta
    keys = f"SELECT {meta.pk.column} FROM {meta.db_table} WHERE {where}"
    theirs = theirs or _AMONG[connection.vendor].format(keys)
    relation: Any
    for relation in get_candidate_relations_to_delete(meta):
        holder, column = relation.related_model, relation.field.column
        if relation.on_delete is models.CASCADE:
            yield from _removing(holder, f"{column} {theirs}")
        elif relation.on_delete is models.SET_NULL:
            yield f"UPDATE {holder._meta.db_table} SET {column} = NULL WHERE {column} {theirs}"
        elif relation.on_delete is not models.DO_NOTHING:
            raise NotImplementedError(f"{relation.field} needs Django's own way of deleting")
    yield f"DELETE FROM {meta.db_table} WHERE {where}"
