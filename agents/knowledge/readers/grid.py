"""Finds the tables in a grid of cells, as a person would: headers, captions, totals."""

import re
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from math import inf

from agents.knowledge import values
from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import headings
from agents.knowledge.readers.columns import own_id
from agents.knowledge.readers.rows import Entry, Note, Row, Table

_HEAD_ROWS = 30
_TOTAL = re.compile(
    r"(?i)((grand|sub)[ -]?)?(totals?|sum)( g[eé]n[eé]ral)?:?|(zwischen|gesamt)?summe:?|gesamt:?"
    r"|(totale|totaal|somme|suma|summa|razem|celkem|итого|всего):?"
)
_PLACEHOLDER = re.compile(r"(?i)free|gratis|n/?a|tb[acd]|none|yes|no|unlimited|on request|\W+")
_SHORTENED = re.compile(r"(?i)\b(no|nr|incl|excl|inkl|max|min|approx|ref|qty|mwst)\.$")
_YEAR = re.compile(r"(19|20)\d\d")
_UNIT = re.compile(
    r"(?i)[(\[][^\d()\[\]]{1,15}[)\]]|(in )?([kmcµ]?[gml][²³23]?|t|lbs?|oz|in|inch(es)?|ft|[km]?[wva]h?"
    r"|[kmgt]b|[kmg]?hz|°[cf]?|%|[$€£¥₹]|usd|eur|gbp|chf|sek|nok|dkk|pln|czk|kr|zł|pcs|stk|stück|bar"
    r"|psi|rpm|db|h|hrs|min|sec|hours|days|weeks|months|years|tage|jours|días|[кмс]?[гмл]|шт|руб)"
    r"\.?(/\w{1,6})?"
)
_NO_UNIT = re.compile(r"(?i)[-–—]|(units?|einheit(en)?|unités?|unidad(es)?|unità|eenheid):?")


@dataclass
class Line:
    number: int
    # As shown. A merged cell's value is in every cell that it covers.
    cells: list[str]
    # The columns that continue a merged cell on their left.
    merged: frozenset[int] = frozenset()
    links: dict[int, str] = field(default_factory=dict)
    bold: bool = False
    # Whether an empty row stands above it.
    after_gap: bool = False
    filled: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.filled = [cell for n, cell in enumerate(self.cells) if cell and n not in self.merged]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class _Reading:
    """One table, as far as it has been read."""

    table: Table
    names: list[str]
    header: list[list[str]]
    # What every row gets from around it: its sheet's name, or a caption.
    context: dict[str, str]
    last: Line | None = None
    sums: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    worded: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        # An empty ID or owner stays, so that the row is reported and not stored without it.
        id_ = own_id(self.names)
        required = [n for n in self.names if is_owner_key(n) or (n == id_ and n.lower() != "sku")]
        self.has_owners = any(map(is_owner_key, self.names))
        self.required = dict.fromkeys(required, "")

    def take(self, line: Line, is_last: bool) -> Entry | ValueError:
        if any(line.cells[len(self.names) :]):
            return ValueError("it has more cells than the header has names")
        if self._is_total(line, is_last):
            return ValueError("it is a row of totals")
        self.last = line
        for n, cell in enumerate(line.cells):
            if cell and n not in self.worded:
                if (number := values.number_in(cell)) is None:
                    self.worded.add(n)
                else:
                    self.sums[n] += number
        cells = {name: cell for name, cell in zip(self.names, line.cells, strict=False) if cell}
        for n, target in line.links.items():
            if target.startswith(("http://", "https://")) and n < len(self.names):
                name = self.names[n]
                is_address = headings.rank("url", name) is not None or line.at(n) in {"", target}
                cells[name if is_address else f"{name} link"] = target
        taken = {name.lower() for name in self.names}
        context = {key: text for key, text in self.context.items() if key not in taken}
        return Entry(self.required | cells | context, self.table)

    def _is_total(self, line: Line, is_last: bool) -> bool:
        """The word is not enough: a spreadsheet's manual has a row about Sum."""
        label, *others = line.filled
        if not self.last or not _TOTAL.fullmatch(label):
            return False
        if any(values.number_in(cell) is None for cell in others):
            return False
        numbers = {n: values.number_in(cell) for n, cell in enumerate(line.cells)}
        adds_up = any(v and abs(v - self.sums.get(n, 0)) < 0.011 for n, v in numbers.items())
        has_gaps = is_last and len(line.filled) < len(self.last.filled)
        return adds_up or has_gaps or bool(re.match("(?i)grand|sub|zwischen", label))

    def ends_before(self, line: Line, below: Line | None) -> bool:
        """Whether the line is the header of another table."""
        if not (self.last and below and not below.after_gap and len(line.filled) > 1):
            return False
        if line.cells in self.header or not all(map(_is_label, line.filled)):
            return False
        above_numbers = [line.at(n) for n in range(len(line.cells)) if _is_number(below.at(n))]
        in_numbers = [line.at(n) for n in self.sums if n not in self.worded and line.at(n)]
        odd = above_numbers or in_numbers
        return (
            sum(map(headings.is_known, line.filled)) > (0 if odd else 1)
            or len(line.filled) == len(below.filled) > max(map(_count, self.header), default=inf)
            or (line.bold and not self.last.bold and not below.bold)
            or (bool(odd) and all(cell and not _PLACEHOLDER.fullmatch(cell) for cell in odd))
        )


def names_a_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def _count(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_number(cell: str) -> bool:
    return values.number_in(cell) is not None


def _is_label(cell: str) -> bool:
    return _shape(cell) == "label" or bool(_YEAR.fullmatch(cell))


def _shape(cell: str) -> str:
    if _is_number(cell) or re.fullmatch(r"[\d\W]*\d[\d\W]*", cell):
        return "figures"
    if re.match(r"https?://|\S+@\S+\.", cell):
        return "address"
    words = cell.split()
    # "Part no." and "Price incl." are labels.
    has_stop = cell.endswith((".", "?", "!")) and not _SHORTENED.search(cell)
    is_sentence = has_stop or cell.endswith(("。", "？")) or len(words) > 5 or len(cell) > 60
    return "sentence" if is_sentence else "label"


def _pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _is_code(cell: str) -> bool:
    return _pattern(cell) != cell and _shape(cell) == "label"


def _is_data(line: Line, below: list[Line]) -> bool:
    """Whether what would be the header looks like the rows under it."""
    if not below or line.bold or any(map(headings.is_known, line.filled)):
        return False
    if any(map(is_owner_key, line.filled)):
        return False
    alike, unlike = [], 0
    for n, cell in enumerate(line.cells):
        shapes = [_shape(other.at(n)) for other in below if other.at(n)]
        if _is_code(cell) and all(_pattern(other.at(n)) == _pattern(cell) for other in below):
            alike.append(cell)
        elif cell and shapes and _shape(cell) != "label":
            if shapes.count(_shape(cell)) >= len(shapes) / 2:
                alike.append(cell)
        elif cell and shapes and {*shapes} <= {"figures", "address"}:
            return False
        elif cell and shapes and "label" not in shapes:
            unlike += 1
    numbers = [number for cell in alike if (number := values.number_in(cell)) is not None]
    # Years, sizes and weights head columns too.
    is_scale = len(numbers) == len(alike) and (
        (len(numbers) > 2 and numbers == sorted(set(numbers)) and all(map(str.isdigit, alike)))
        or (all(map(_YEAR.fullmatch, alike)) and not any(map(_YEAR.fullmatch, below[0].filled)))
    )
    return len(alike) > unlike and not is_scale


def _heads(upper: Line, lower: Line) -> bool:
    """Whether two lines are one header: groups of columns above the columns of each."""
    if len(upper.filled) < 2 and not (upper.merged and not upper.at(0)):
        return False
    if lower.after_gap or not all(map(_is_label, lower.filled)):
        return False
    pairs = list(enumerate(zip_longest(upper.cells, lower.cells, fillvalue="")))
    spread = any(low and (not up or n in upper.merged) for n, (up, low) in pairs)
    shared = any(up and low in {"", up} for _, (up, low) in pairs)
    repeats = len(set(lower.filled)) < len(lower.filled)
    return spread and (repeats or (shared and (bool(upper.merged) or not lower.at(0))))


def _joined(upper: Line, lower: Line) -> list[str]:
    names, group = [], ""
    for up, low in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = up or (group if low and not upper.merged else "")
        keeps_name = is_owner_key(low) or own_id([low]) or low.lower() in {"name", "title"}
        is_one = keeps_name or group == low
        names.append(up if is_owner_key(up) else low if is_one else f"{group} {low}".strip())
    return names


def _names(header: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = " ".join(cell.replace("\ufeff", "").split()) or f"column {position}"
        names[f"{name} {position}" if name in names else name] = None
    return list(names)


def _is_field(line: Line) -> bool:
    """Such as "Exported by:" and a name, above a table."""
    return len(line.filled) == 2 and line.filled[0].endswith(":") and line.filled[1][-1] != ":"


def _header_of(head: list[Line]) -> tuple[int, int, list[str]]:
    """Where the header starts and ends among the first lines, and its cells."""
    # A title above the header fills fewer cells than the rows below it.
    widest = max(len(line.filled) for line in head)
    full = [n for n, line in enumerate(head) if len(line.filled) > widest / 2]
    full = [n for n in full if not _is_field(head[n])] or full
    known = {n: sum(map(headings.is_known, head[n].filled)) for n in full[:3]}
    sure = [n for n in known if own_id(head[n].cells) or known[n] > 1]
    owning = [n for n in known if any(map(is_owner_key, head[n].filled))]
    at = next(iter(owning or sure), None)
    if at is None:
        is_titled = len(full) > 1 and len(head[full[0]].filled) < len(head[full[1]].filled)
        at = full[1] if is_titled and known[full[1]] > known[full[0]] else full[0]
    if at and _heads(head[at - 1], head[at]):
        return at - 1, at + 1, _joined(head[at - 1], head[at])
    if at + 2 < len(head) and _heads(head[at], head[at + 1]):
        return at, at + 2, _joined(head[at], head[at + 1])
    if _is_data(head[at], head[at + 1 :]):
        return at, at, [""] * max(len(line.cells) for line in head)
    return at, at + 1, head[at].cells


def _with_gaps(lines: Iterable[Line]) -> Iterator[Line]:
    gap = False
    for line in lines:
        if line.filled:
            line.after_gap = gap
            yield line
        gap = not line.filled


def _first_table(head: list[Line]) -> list[Line]:
    """The lines up to the first gap that has a table above it, lest a wider one hide it."""
    for n, line in enumerate(head):
        above = head[max(0, n - 2) : n]
        are_rows = all(len(each.filled) > 1 and not _is_field(each) for each in above)
        if line.after_gap and len(above) == 2 and not above[1].after_gap and are_rows:
            return head[:n]
    return head


def read(
    lines: Iterable[Line], place: str, name: str = "", context: dict[str, str] | None = None
) -> Iterator[Row]:
    source, count = _with_gaps(lines), 0
    ahead = list(islice(source, _HEAD_ROWS))
    while ahead:
        count += 1
        ahead += islice(source, max(0, _HEAD_ROWS - len(ahead)))
        start, end, header = _header_of(_first_table(ahead))
        label = name if count == 1 else f"{name}, table {count}" if name else f"Table {count}"
        table = _Reading(
            Table(label),
            _names(header),
            [each.cells for each in ahead[start:end]],
            {**(context or {})},
        )
        if count > 1 and start:
            table.context["table"] = " ".join(ahead[start - 1].filled)
        if guess := _stated(count, start, end):
            yield f"{place} {ahead[start].number:,}", Note(guess)
        if start < end and (units := _units(ahead[end:], table.names)):
            table.context |= units
            table.header.append(ahead[end].cells)
            yield f"{place} {ahead[end].number:,}", Note("it was read as the columns' units")
        unread = iter(ahead[end:])
        taken = yield from _rows(table, chain(unread, source), place)
        ahead = [*taken, *unread]


def _units(lines: list[Line], names: list[str]) -> dict[str, str]:
    """What the first line gives every row, if it only names the units of the numbers below it."""
    cells = enumerate(lines[0].cells if lines else [])
    units = {n: cell for n, cell in cells if cell and not _NO_UNIT.fullmatch(cell)}
    for n, unit in units.items():
        below = [line.at(n) for line in lines[1:] if line.at(n)]
        is_numeric = 2 * sum(map(_is_number, below)) > len(below)
        if n >= len(names) or not is_numeric or not _UNIT.fullmatch(unit):
            return {}
    return {f"{names[n]} unit": unit.strip("()[]") for n, unit in units.items()}


def _stated(count: int, start: int, end: int) -> str:
    if start == end:
        return "it looks like the rows below it, so it was read as data and not as a header"
    if end - start == 2:
        return "it and the next row were read as one header"
    if count > 1:
        return "another table starts here"
    return "it was taken as the header, and what is above it as a title" if start else ""


def _rows(table: _Reading, lines: Iterator[Line], place: str) -> Generator[Row, None, list[Line]]:
    """Returns the lines that it has taken of the next table."""
    window = list(islice(lines, 3))
    while window:
        line, below, further = (*window, None, None)[:3]
        assert line is not None
        # A row that was taken for a header would leave those below it with no owner.
        if (
            line.after_gap
            and not table.has_owners
            and (
                table.ends_before(line, below)
                or (len(line.filled) == 1 and below and table.ends_before(below, further))
                or (below and table.last and line.merged and further and _heads(line, below))
            )
        ):
            break
        if line.merged and len(line.filled) == 1 and below and len(below.filled) > 1:
            table.context["section"] = line.filled[0]
        elif line.cells not in table.header:
            yield f"{place} {line.number:,}", table.take(line, not below or below.after_gap)
        window = [*window[1:], *islice(lines, 1)]
    return window
