"""Reads rows a column at a time, with no instances. It uses only the documented methods of fields."""

import json
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any, TypeAlias

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models import BooleanField, DateTimeField, JSONField, Model
from pydantic_core import from_json

from dashboard.storage.sql import Row, run

# Rows, as the values of each column by its name.
Table = dict[str, Sequence[Any]]
_Field: TypeAlias = "models.Field[Any, Any]"
# Turns a whole column of the driver's values into the field's.
_Reader = Callable[[Sequence[Any]], Sequence[Any]]
_TRUTHS = {0: False, 1: True}


def select(model: type[Model], names: tuple[str, ...], where: str, *values: object) -> Table:
    fields = [_field(model, name) for name in names]
    source = f"FROM {model._meta.db_table} WHERE {where}"
    if not _on_sqlite():
        rows = run(f"SELECT {', '.join(map(selected, fields))} {source}", *values)
        return of(model, names, rows) if rows else dict.fromkeys(names, ())
    # SQLite's driver lets go of Python's lock for every value. So each column comes as one text.
    columns = ", ".join(f'{selected(field)} AS "{field.column}"' for field in fields)
    listed = ", ".join(map(_as_json_array, fields))
    [texts] = run(f"SELECT {listed} FROM (SELECT {columns} {source})", *values)
    found: Table = dict(zip(names, map(_parsed, texts), strict=True))
    for name, read in _readers(model, names):
        if read is not read_json:
            found[name] = read(found[name])
    for field in fields:
        if isinstance(field, BooleanField):
            found[field.attname] = [*map(_TRUTHS.get, found[field.attname])]
    return found


def of(
    model: type[Model], names: tuple[str, ...], rows: Sequence[Row], also: Sequence[str] = ()
) -> Table:
    """From the driver's rows, which begin with these fields. `also` names what follows them."""
    fields: Table = dict(zip((*names, *also), zip(*rows, strict=True), strict=False))
    for name, read in _readers(model, names):
        fields[name] = read(fields[name])
    return fields


def selected(field: _Field) -> str:
    column = f'{field.model._meta.db_table}."{field.column}"'
    # As text with its zone, which Python reads several times faster than Django's converters do.
    return f"{column} || 'Z'" if type(field) is DateTimeField and _on_sqlite() else column


def read_json(texts: Sequence[str | None]) -> Any:
    return _parsed(f"[{','.join([text or 'null' for text in texts])}]")


def _on_sqlite() -> bool:
    return connections[DEFAULT_DB_ALIAS].vendor == "sqlite"


def _as_json_array(field: _Field) -> str:
    if isinstance(field, JSONField):
        return f"""'[' || ifnull(group_concat(ifnull("{field.column}", 'null')), '') || ']'"""
    return f'json_group_array("{field.column}")'


@cache
def _field(model: type[Model], attname: str) -> _Field:
    return next(field for field in model._meta.concrete_fields if field.attname == attname)


@cache
def _readers(model: type[Model], names: tuple[str, ...]) -> list[tuple[str, _Reader]]:
    return [(name, read) for name in names if (read := _reader(_field(model, name)))]


def _reader(field: _Field) -> _Reader | None:
    """None where the driver gives the field's own values."""
    if isinstance(field, models.ForeignKey):
        return _reader(field.target_field)
    if type(field) is JSONField:
        return read_json
    if convert := getattr(field, "from_db_value", None):
        return partial(_each, lambda value: convert(value, field, connections[DEFAULT_DB_ALIAS]))
    if not _on_sqlite():
        return None
    if isinstance(field, DateTimeField):
        return _in_utc
    if isinstance(field, models.DecimalField):
        spelled = f"{{:.{field.decimal_places}f}}".format
        return partial(_each, lambda number: Decimal(spelled(number)))
    is_kept_as_text = isinstance(field, models.UUIDField | models.DateField)
    return partial(_each, field.to_python) if is_kept_as_text else None


def _each(convert: Callable[[Any], Any], values: Sequence[Any]) -> list[Any]:
    known = {value: convert(value) for value in {*values} - {None}}
    return [*map(known.get, values)]


def _parsed(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError:  # It is quicker than Python's own, but stops at 200 levels.
        return json.loads(text)


def _in_utc(moments: Sequence[Any]) -> list[datetime | None]:
    """`combine` is three times as fast as `replace`."""
    if isinstance(next(filter(None, moments), ""), str):
        return [each and datetime.fromisoformat(each) for each in moments]
    return [each and datetime.combine(each, each.time(), UTC) for each in moments]
