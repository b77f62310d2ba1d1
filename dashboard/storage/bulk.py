"""Writes rows by the hundred thousand, several times faster than `bulk_create`."""

from collections.abc import Sequence
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.models import Model


def reserve_ids(model: type[Model], count: int) -> list[int]:
    """Call it inside the transaction that inserts them."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            sql = "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)"
            cursor.execute(sql, [table, count])
            return [row[0] for row in cursor.fetchall()]
        cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
    return list(range(last + 1, last + 1 + count))


def insert(model: type[Model], rows: Sequence[dict[str, Any]]) -> None:
    """Keys are column names, and values are as the database takes them. Other columns get defaults."""
    if not rows:
        return
    given = {key for row in rows for key in row}
    fields = [f for f in model._meta.concrete_fields if f.column in given or not f.primary_key]
    blank = {
        str(field.column): field.get_db_prep_save(field.get_default(), connection)
        for field in fields
    }
    names = ", ".join(connection.ops.quote_name(str(column)) for column in blank)
    values = (tuple({**blank, **row}.values()) for row in rows)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {model._meta.db_table} ({names}) FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(blank))
            cursor.executemany(
                f"INSERT INTO {model._meta.db_table} ({names}) VALUES ({marks})", list(values)
            )


def update(rows: Sequence[Model], names: Sequence[str]) -> None:
    """Stores these fields of each row, many times faster than `bulk_update`."""
    if not rows:
        return
    meta, database = rows[0]._meta, connections[DEFAULT_DB_ALIAS]
    fields = [field for field in meta.concrete_fields if field.name in names]
    assigned = ", ".join(f"{database.ops.quote_name(str(f.column))} = %s" for f in fields)
    values = [
        [*(f.get_db_prep_save(getattr(row, f.attname), database) for f in fields), row.pk]
        for row in rows
    ]
    with database.cursor() as cursor:
        cursor.executemany(f"UPDATE {meta.db_table} SET {assigned} WHERE id = %s", values)
