"""Released ways to write rows. The project itself writes through the ORM."""

from collections.abc import Sequence
from typing import Any

from django.db import connection
from django.db.models import Model

from dashboard.storage import sql


def insert(rows: Sequence[Model], on_conflict: str = "") -> bool:
    """Gives the rows their keys. False if `on_conflict` left them out."""
    for row in rows:
        meta, quoted = row._meta, connection.ops.quote_name
        fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
        keys = sql.run(
            f"INSERT INTO {meta.db_table} ({', '.join(quoted(str(f.column)) for f in fields)}) "
            f"VALUES ({', '.join(['%s'] * len(fields))}) "
            f"{on_conflict and f'ON CONFLICT {on_conflict}'} RETURNING {quoted(str(meta.pk.column))}",
            *(f.get_db_prep_save(f.pre_save(row, True), connection) for f in fields),
        )
        if not keys:
            return False
        row.pk = keys[0][0] if meta.auto_field else row.pk
        row._state.adding, row._state.db = False, connection.alias
    return bool(rows)


def update(model: type[Model], pk: int, /, **values: Any) -> None:
    model._base_manager.filter(pk=pk).update(**values)
