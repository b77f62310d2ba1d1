"""Text as a spreadsheet needs it, to show it whole and as it was written."""

import re
from collections.abc import Iterator

# Excel's limit, which it counts in UTF-16 code units.
CELL_UNITS = 32_767

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# What it would turn into a number, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"""[$€£¥(.,]?\d[\d\s.,:/%)-]*+(?:e[+-]?\d+|[ap]m|[$€£¥])?
    | \d{{1,2}}[\s/-]?{_MONTH}[\d\s,/-]* | {_MONTH}[\s/-]?\d[\d\s,/-]* | true | false""",
    re.IGNORECASE | re.VERBOSE,
)
_BEGINS_A_FORMULA = frozenset("=+-@＝＋－＠")
# From twelve digits on, it shows a power of ten.
_SHOWN_AS_WRITTEN = re.compile(r"0|[1-9][0-9]{0,10}")


def as_cell(value: object) -> object:
    """A spreadsheet would run a formula, and round `007` or `1E5`. An apostrophe keeps them text."""
    if not (value and isinstance(value, str)):
        return value
    text = value.strip()
    runs = value[:1] in {"\t", "\r"} or text[:1] in _BEGINS_A_FORMULA
    changes = _CONVERTED.fullmatch(text) and not _SHOWN_AS_WRITTEN.fullmatch(value)
    return f"'{value}" if runs or changes else value


def pieces(text: str) -> Iterator[str]:
    """Each fits a cell, with room for an apostrophe."""
    start, room = 0, CELL_UNITS - 1
    while start < len(text):
        units = text[start : start + room].encode("utf-16-le")[: 2 * room]
        piece = units.decode("utf-16-le", "ignore")  # half of a pair goes to the next
        yield piece
        start += len(piece)
