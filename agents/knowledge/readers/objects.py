"""JSON and JSON Lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO, Any

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import columns, headings
from agents.knowledge.readers.released import WRAPPERS
from agents.knowledge.readers.rows import Entry, Note, Row, Table
from dashboard.language import reading

_MAX_LISTS = 20
# What an API says beside each page of records.
_PAGING = re.compile(
    r"(?i)page|count|total|next|prev|cursor|offset|limit|hits|query|params|time|^(type|object|status)$"
)


def read(file: IO[bytes], encoding: str) -> Iterator[Row]:
    prefixes, passed_over = _where_records_are(file, encoding)
    for prefix in prefixes:
        if prefix not in {"", "item"}:
            yield "The file", Note(f"its records are the list under “{_key(prefix)}”")
    for prefix in passed_over:
        yield "The file", Note(f"the list under “{_key(prefix)}” was passed over")

    def rows() -> Iterator[Row]:
        for prefix in prefixes:
            table = Table(f"“{_key(prefix)}”" if len(prefixes) > 1 else "")
            place = f"{table.name}, record" if table.name else "Record"
            records = reading.json_at(file, prefix, encoding)
            for number, record in enumerate(records if prefix else _unkeyed(records), 1):
                entry = Entry(record, table) if isinstance(record, dict) else record
                yield f"{place} {number:,}", entry

    yield from columns.surveyed(rows, cells_are_text=False)


def _unkeyed(records: Iterator[Any]) -> Iterator[Any]:
    """An object that holds nothing but records, each under its ID, gives those."""
    for record in records:
        inner = list(record.values()) if isinstance(record, dict) else []
        is_keyed = len(inner) > 1 and all(
            isinstance(each, dict) and each.keys() & inner[0].keys() and _has("title", set(each))
            for each in inner
        )
        if is_keyed and not any(map(is_owner_key, record)):
            yield from (
                {"id": key} | each if not columns.own_id([*each]) else each
                for key, each in record.items()
            )
        else:
            yield record


def _key(prefix: str) -> str:
    return prefix.removesuffix(".item")[:100]


def _has(role: str, keys: set[str]) -> bool:
    return any(headings.rank(role, key) is not None for key in keys)


def _where_records_are(file: IO[bytes], encoding: str) -> tuple[list[str], list[str]]:
    """ijson's prefixes of the records, and of other lists. A record may hold a list of its own."""
    objects: Counter[str] = Counter()
    keys: defaultdict[str, set[str]] = defaultdict(set)
    scalars: set[str] = set()
    for prefix, event, key in reading.json_events(file, encoding):
        if not prefix and event == "start_array":
            return ["item"], []
        if event == "start_map":
            objects[prefix] += 1
        elif event == "map_key" and (prefix.count(".") < 4 or is_owner_key(key)):
            keys[prefix].add(key)
        elif event == "start_array" and prefix in WRAPPERS:
            objects[f"{prefix}.item"] += 0
        elif event in {"string", "number"} and "." not in prefix:
            scalars.add(prefix)
    if not objects and not scalars:
        # Says whether it is empty or broken.
        next(reading.json_records(file, (), encoding), None)
    lists = [p for p in objects if p.split(".").count("item") == 1 and p.endswith(".item")]
    usual = [prefix for prefix in lists if _key(prefix) in WRAPPERS][:1]
    found = usual or [p for p in lists if _has("title", keys[p]) or _has("text", keys[p])] or lists
    if not found or _is_record(
        scalars, objects[""], keys[found[0]], objects[found[0]], bool(usual)
    ):
        return [""], []
    found = found[:_MAX_LISTS]
    outside = (names for p, names in keys.items() if not p.startswith(tuple(found)))
    for key in filter(is_owner_key, set().union(*outside)):
        raise reading.UnreadableFile(
            f"The file's {key} is outside its records, where it protects nothing. Put it in each."
        )
    return found, [prefix for prefix in lists if prefix not in found][:_MAX_LISTS]


def _is_record(own: set[str], count: int, inner: set[str], items: int, is_usual: bool) -> bool:
    """Whether the outermost objects are the records, given their keys and those of their list."""
    has_id, has_title, has_text = (
        bool(columns.own_id([*own])),
        _has("title", own),
        _has("text", own),
    )
    if count > 1:
        return items < count or not all(map(_PAGING.search, own))
    if _has("title", inner) and _has("text", inner):
        return has_id and has_text and not is_usual
    if is_usual:
        return has_id and has_title and not columns.own_id([*inner])
    return has_id or has_text or (has_title and not _has("title", inner))
