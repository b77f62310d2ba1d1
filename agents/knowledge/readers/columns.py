"""What a whole column says: its role in a document, and whether its cells are numbers."""

import html
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from agents.knowledge import values
from agents.knowledge.documents import ID_KEYS
from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import headings
from agents.knowledge.readers.html import as_text
from agents.knowledge.readers.rows import Entry, Roles, Row, Table
from agents.records import BODY_KEYS, TITLE_KEYS, key_in

_MAX_COLUMNS = 500
_ADDRESS = re.compile(r"https?://\S+")
_NOT_A_PAGE = re.compile(r"(?i)image|img|photo|bild|thumb|avatar|logo|icon|video|src|api")
_TAG = re.compile(
    r"(?i)</(p|div|span|a|b|i|u|em|strong|li|ul|ol|h[1-6]|table|pre|code|font)>|<br\s*/?>|^<p>"
)
_ENTITY = re.compile(r"&(#\d{1,7}|#x[\da-fA-F]{1,6}|[a-zA-Z]{2,8});")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TRUTHS = {"true": True, "false": False}


@dataclass
class _Column:
    filled: int = 0
    characters: int = 0
    kinds: Counter[str] = field(default_factory=Counter)
    decimal_marks: Counter[str] = field(default_factory=Counter)
    # Kept only for a column that could be the ID.
    distinct: set[int] | None = None

    def add(self, cell: Any) -> None:
        text = str(cell)
        self.filled += 1
        self.characters += len(text)
        self.kinds[kind := _kind(text)] += 1
        if kind in {"number", "amount"}:
            self.decimal_marks[values.decimal_mark(text)] += 1
        if self.distinct is not None:
            self.distinct.add(hash(text))

    def is_all(self, kind: str) -> bool:
        return self.kinds[kind] == self.filled

    def is_mostly(self, kind: str) -> bool:
        return self.kinds[kind] > self.filled / 2

    @property
    def length(self) -> float:
        return self.characters / self.filled


def _kind(text: str) -> str:
    if text.lower() in _TRUTHS:
        return "truth"
    if _ADDRESS.fullmatch(text):
        return "address"
    if values.number_in(text) is None:
        return "words" if re.search(r"[^\W\d]", text) and not _DATE.match(text) else "other"
    # 2.10 and 1,299 would not look the same as numbers.
    return "number" if str(values.as_number(text)) == text or "E+" in text.upper() else "amount"


def _leaves(record: dict[str, Any], path: str = "", depth: int = 3) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _leaves(value, f"{path}{key}.", depth - 1)
        elif isinstance(value, str | int | float) and value != "":
            yield path + key, value


def own_id(columns: list[str]) -> str:
    """The column that is an ID by its very name."""
    keys = {column.lower().replace(" ", "_"): column for column in columns}
    return next((keys[name] for name in ID_KEYS if name in keys), "")


class _Survey:
    def __init__(self) -> None:
        self.rows = 0
        self.columns: dict[str, _Column] = {}

    def add(self, entry: Entry) -> None:
        self.rows += 1
        for name, cell in _leaves(entry):
            if name not in self.columns:
                if len(self.columns) >= _MAX_COLUMNS or is_owner_key(name):
                    continue
                could_be_id = headings.rank("id", name) is not None and not own_id([name])
                self.columns[name] = _Column(distinct=set() if could_be_id else None)
            self.columns[name].add(cell)

    def guess(self, sheet_column: str) -> Roles:
        columns = self.columns
        names = [name for name in columns if name != sheet_column]
        unique = [n for n in headings.named("id", names) if self._tells_rows_apart(n)]
        id_ = own_id(names) or _first(unique)
        wordy = [n for n in names if columns[n].is_mostly("words") and n != id_]
        known = dict.fromkeys(names, "text")
        title = key_in(known, TITLE_KEYS) or _first(headings.named("title", wordy))
        wordy = [name for name in wordy if name != title]
        text = key_in(known, BODY_KEYS) or _first(headings.named("text", wordy))
        longest = max(wordy, key=lambda name: columns[name].characters, default="")
        is_pair = len(names) == 2 and len(wordy) == 2 and not title
        if not text and is_pair:
            text = wordy[1]
        elif not text and longest and columns[longest].length > 60:
            text = longest
        short = [n for n in wordy if n != text and columns[n].length < 200]
        title = title or _first([n for n in short if columns[n].filled > self.rows / 2])
        links = [name for name in names if columns[name].is_mostly("address")]
        pages = [name for name in links if not _NOT_A_PAGE.search(name) and "." not in name]
        url = _first(headings.named("url", links)) or _first(pages if len(pages) == 1 else [])
        return Roles(id_, title, text, url or ("url" if "url" in names else ""))

    def _tells_rows_apart(self, name: str) -> bool:
        # A column of row numbers would give a row another ID whenever one is added above it.
        counts_rows = name.lower().strip(".") in {"no", "nr", "number", "nummer"}
        # A few repeats are clashes to report, and no reason to give every row another ID.
        return len(self.columns[name].distinct or ()) > self.rows * 0.9 and not counts_rows

    def typed(self, name: str, cell: str, roles: Roles, decimal_comma: bool) -> Any:
        column = self.columns.get(name)
        if not column or not cell or name in {roles.id, roles.title, roles.text}:
            return cell
        if name.lower() in {*ID_KEYS, *TITLE_KEYS, *BODY_KEYS}:
            return cell
        commas, points = column.decimal_marks[","], column.decimal_marks["."]
        if commas > points or (decimal_comma and not points):
            cell = values.unmistakable(cell)
        if column.is_all("number"):
            return values.as_number(cell)
        return _TRUTHS[cell.lower()] if column.is_all("truth") else cell


def _first(names: list[str]) -> str:
    return names[0] if names else ""


def surveyed(
    read: Callable[[], Iterator[Row]], *, cells_are_text: bool, decimal_comma: bool = False
) -> Iterator[Row]:
    """Reads twice, so that what is done to the first row rests on all of them."""
    surveys: defaultdict[str, _Survey] = defaultdict(_Survey)
    for _, entry in read():
        if isinstance(entry, Entry):
            surveys[entry.table.name].add(entry)
    tables = {
        name: Table(name, tuple(survey.columns), survey.guess(sheet_column="sheet"))
        for name, survey in surveys.items()
    }
    for place, entry in read():
        if isinstance(entry, Entry):
            table = entry.table = tables[entry.table.name]
            for name, cell in entry.items() if cells_are_text else ():
                entry[name] = surveys[table.name].typed(name, cell, table.guess, decimal_comma)
        yield place, entry


def with_choice(table: Table, chosen: dict[str, str]) -> Roles:
    """A choice of a column that the table does not have is passed over."""
    valid = {role: name for role, name in chosen.items() if not name or name in table.columns}
    return replace(table.guess, **valid)


def cell_of(record: dict[str, Any], column: str) -> Any:
    return record[column] if column in record else dict(_leaves(record)).get(column)


def arranged(cells: dict[str, Any], roles: Roles) -> dict[str, Any]:
    """The record, with its title, text, address and tags where documents have theirs."""
    record = {key: cell if is_owner_key(key) else _shown(cell) for key, cell in cells.items()}
    for column, keys in ((roles.text, BODY_KEYS), (roles.title, TITLE_KEYS), (roles.url, ("url",))):
        cell = cell_of(cells, column) if column else None
        in_place = column == "url" if keys == ("url",) else key_in(record, keys) == column
        if cell in (None, "") or in_place:
            continue
        # A title or an address stays under its own name too, for filters. A text is too long for that.
        is_text = keys == BODY_KEYS and column not in {roles.id, roles.title}
        if is_text or re.split(r"\.", column)[0].lower() == keys[0]:
            record = _without(record, column)
        for key in [key for key in record if key.lower() == keys[0]]:
            record[f"original {key}"] = record.pop(key)
        record[keys[0]] = _shown(str(cell))
    if not roles.url and "url" in record:
        record["original url"] = record.pop("url")
    tags = _first(headings.named("tags", list(record)))
    if tags and not {"tags", "_tags"} & {key.lower() for key in record}:
        listed = record[tags] if isinstance(record[tags], list) else [record[tags]]
        if all(isinstance(tag, str) for tag in listed):
            record["tags"] = record[tags]
    return record


def _without(record: dict[str, Any], column: str) -> dict[str, Any]:
    key, _, rest = (column, "", "") if column in record else column.partition(".")
    inner = _without(record[key], rest) if rest and isinstance(record.get(key), dict) else {}
    return {k: inner if k == key else v for k, v in record.items() if k != key or inner}


def _shown(cell: Any) -> Any:
    """HTML as its reader sees it. Markdown that quotes HTML is left as it is."""
    if not isinstance(cell, str):
        return cell
    if _TAG.search(cell) and (cell.startswith("<") or "`" not in cell):
        # WooCommerce writes a line break as a backslash and an n.
        return as_text(re.sub(r"(?<=>)(\s*\\n)+", "\n", cell))
    return cell if "`" in cell else _ENTITY.sub(lambda found: html.unescape(found[0]), cell)
