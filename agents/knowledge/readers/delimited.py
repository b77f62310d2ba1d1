"""CSV and TSV."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, Any

from agents.knowledge.documents import MAX_CHARACTERS
from agents.knowledge.readers import columns, grid, headings, variants
from agents.knowledge.readers.rows import Note, Row
from dashboard.language.reading import UnreadableFile

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_NONE = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)

csv.field_size_limit(MAX_CHARACTERS)


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    # Without it, a quotation mark is a character like any other.
    quoted: bool = True

    def rows(self, lines: Iterable[str], strict: bool = False) -> Any:
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
            skipinitialspace=self.delimiter != "\t",
            strict=strict,
        )


def read(text: IO[str], ending: str) -> Iterator[Row]:
    dialect = _dialect(text, "\t" if ending == ".tsv" else ",")
    if dialect.delimiter == _NONE:
        yield "The file", Note("it was read as one column")
    elif dialect.delimiter != ("\t" if ending == ".tsv" else ","):
        between = _DELIMITERS.get(dialect.delimiter, f"“{dialect.delimiter}”")
        yield "The file", Note(f"its cells are separated by {between}")
    yield from columns.surveyed(
        lambda: variants.completed(grid.read(_grid(text, dialect), "Row")),
        cells_are_text=True,
        decimal_comma=dialect.delimiter == ";",
    )


def cells(text: IO[str], ending: str, *, split: bool = True) -> Iterator[list[str]]:
    """Each row as it stands, header or not. Unless it is `split`, a row is one cell."""
    dialect = _dialect(text, "\t" if ending == ".tsv" else ",") if split else _Dialect(_NONE)
    if not split and _breaks_quoting(text, dialect):
        dialect = _Dialect(_NONE, quoted=False)
    return (line.cells for line in _grid(text, dialect))


def _lines(text: IO[str]) -> Iterator[str]:
    """Without a code fence around the whole file, as a chat gives it. One inside a cell stays."""
    text.seek(0)
    lines = (line.rstrip("\x1a") for line in iter(text.readline, ""))
    held = next(lines, "")
    if fenced := held.startswith("```"):
        held = next(lines, "")
    held = "\n" if _DECLARED.fullmatch(held) else held
    for line in lines:
        if fenced and not line.strip() and held.strip() == "```":
            continue
        yield held
        held = line
    if not (fenced and held.strip() == "```"):
        yield held


def _dialect(text: IO[str], usual: str) -> _Dialect:
    text.seek(0)
    if declared := _DECLARED.fullmatch(text.readline()):
        return _Dialect(declared[1])
    head = "".join(islice(_lines(text), 100))
    present = [each for each in dict.fromkeys([usual, *_DELIMITERS]) if each in head] or [usual]
    if len(present) > 1:
        present.sort(key=lambda each: _fit(text, _Dialect(each)), reverse=True)
    best = _Dialect(present[0])
    if _is_one_column(text, best):
        return _Dialect(_NONE)
    if _breaks_quoting(text, best):
        bare = _Dialect(best.delimiter, quoted=False)
        # Programs that write tabs seldom quote. With commas, it takes rows that are all even.
        evenness = _fit(text, bare)[1]
        if evenness == 1 or (best.delimiter == "\t" and evenness >= _fit(text, best)[1]):
            return bare if best.delimiter == "\t" or not _has_open_quote(text) else best
    return best


def _fit(text: IO[str], dialect: _Dialect) -> tuple[bool, float, int]:
    """Whether it splits out a header, the share of rows of the commonest width, and that width."""
    widths: Counter[int] = Counter()
    has_header = False
    try:
        for number, row in enumerate(row for row in dialect.rows(_lines(text)) if any(row)):
            widths[len(row)] += 1
            if number < 5 and len(row) > 1:
                has_header = has_header or any(headings.is_known(cell.strip()) for cell in row)
    except csv.Error:
        return False, 0, 0
    count, width = max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))
    return has_header, count / (widths.total() or 1), width


def _is_one_column(text: IO[str], dialect: _Dialect) -> bool:
    first = next((line.strip() for line in _lines(text) if line.strip()), "")
    if dialect.delimiter in first or not headings.is_known(first):
        return False
    has_header, evenness, _ = _fit(text, dialect)
    return not has_header and evenness <= 0.5


def _breaks_quoting(text: IO[str], dialect: _Dialect) -> bool:
    """Whether a cell starts with a quotation. Spaces after a closing quote are only untidy."""
    try:
        for _ in dialect.rows(_lines(text), strict=True):
            pass
    except csv.Error:
        mark = re.escape(dialect.delimiter)
        quotation = re.compile(rf'(^|{mark})"[^"{mark}]*("\s*[^\s"{mark}]|{mark}[^"]*$|$)')
        return any(map(quotation.search, _lines(text)))
    return False


def _has_open_quote(text: IO[str]) -> bool:
    return any(line.count('"') % 2 for line in _lines(text))


def _grid(text: IO[str], dialect: _Dialect) -> Iterator[grid.Line]:
    rows, line = dialect.rows(chain(_lines(text), ["\n"])), 1
    try:
        for number, row in enumerate(rows, 1):
            last, line = (line, row), rows.line_num + 1
            yield grid.Line(number, [re.sub(r"\r\n?", "\n", cell).strip() for cell in row])
    except csv.Error as error:
        raise _invalid(line, str(error)) from None
    # The empty line that was added is a row of its own, unless an open quote swallowed it.
    if last[1]:
        raise _invalid(last[0], "a quote is never closed")


def _invalid(line: int, cause: str) -> UnreadableFile:
    return UnreadableFile(f"The file is not valid CSV at line {line:,}: {cause}.")
