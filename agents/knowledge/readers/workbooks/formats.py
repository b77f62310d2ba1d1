"""A cell's value as its number format shows it. Dates are ISO, which nobody reads two ways."""

import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

# Those that a workbook names only by number.
BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    5: "$#,##0",
    6: "$#,##0",
    7: "$#,##0.00",
    8: "$#,##0.00",
    9: "0%",
    10: "0.00%",
    12: "# ?/?",
    13: "# ??/??",
    37: "#,##0;(#,##0)",
    38: "#,##0;(#,##0)",
    39: "#,##0.00;(#,##0.00)",
    40: "#,##0.00;(#,##0.00)",
}
_MARK = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)|.', re.DOTALL)
_DIGITS = ("0", "#", "?")
_EXACT = Context(prec=700, rounding=ROUND_HALF_UP)


def shown(value: Any, code: str = "") -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, code[:255]).strip()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, datetime.datetime | datetime.time):
        return str(value.replace(microsecond=0)).removesuffix("" if "s" in code else ":00")
    return str(value).replace("\r\n", "\n").replace("\r", "\n").strip()


@lru_cache(maxsize=256)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for mark in _MARK.findall(code):
        if mark == ";":
            sections.append([])
        else:
            sections[-1].append(mark)
    return sections


def _literal(mark: str) -> str:
    if mark.startswith("[$"):
        return mark[2:-1].partition("-")[0]
    if mark[0] in '"\\':
        return mark[1:].removesuffix('"')
    return "" if mark[0] in "[_*" else mark


def _section_for(value: float, code: str) -> tuple[list[str], str]:
    """The part of the format that applies, and the sign that it leaves to be written."""
    sections, sign = _sections(code), "-" if value < 0 else ""
    if re.search(r"\[[<>=]", code):
        for marks in sections:
            test = re.search(r"\[([<>=]+)(-?\d+(?:\.\d+)?)\]", "".join(marks))
            if not test or "=><"[(value > float(test[2])) - (value < float(test[2]))] in test[1]:
                return marks, sign
    if value < 0 and len(sections) > 1:
        return sections[1], ""
    # Accounts show zero as a dash, but a price of 0 is a price.
    says_zero = len(sections) > 2 and re.search(r'"\w', "".join(sections[2]))
    return sections[2 if value == 0 and says_zero else 0], sign


def _number(value: float, code: str) -> str:
    general = str(int(value)) if float(value).is_integer() else f"{value:.15g}"
    if code.lower() in {"", "general", "@"}:
        return general
    marks, sign = _section_for(value, code)
    places = [n for n, mark in enumerate(marks) if mark in _DIGITS]
    if not places:
        words = (general.lstrip("-") if t.lower() == "general" else _literal(t) for t in marks)
        return general if {*"dmyhs@"} & {*marks} else sign + "".join(words)
    first, last = places[0] - (marks[places[0] - 1] == "." and places[0] > 0), places[-1]
    pattern, after = marks[first : last + 1], marks[last + 1 :]
    if {"E", "e"} & {*pattern}:
        return general
    size = Decimal(f"{abs(value):.15g}") * 100 ** marks.count("%")
    while after[:1] == [","]:
        size, after = size / 1000, after[1:]
    digits = _fraction(size, pattern) if "/" in pattern else _digits(size, pattern)
    return sign + "".join([*map(_literal, marks[:first]), digits, *map(_literal, after)])


def _fraction(size: Decimal, pattern: list[str]) -> str:
    largest = 10 ** (len(pattern) - pattern.index("/") - 1) - 1
    whole, rest = divmod(Fraction(size).limit_denominator(max(largest, 1)), 1)
    return " ".join(str(part) for part in (whole, rest) if part) or "0"


def _digits(size: Decimal, pattern: list[str]) -> str:
    point = pattern.index(".") if "." in pattern else len(pattern)
    left, right = pattern[:point], [mark for mark in pattern[point:] if mark in _DIGITS]
    rounded = size.quantize(Decimal(10) ** -len(right), context=_EXACT)
    whole, _, decimals = f"{rounded:f}".partition(".")
    decimals = decimals.rstrip("0").ljust(right.count("0"), "0")
    if "," in left:
        whole = f"{int(whole):,}"
    else:
        # From the right, between whatever else the pattern holds: 000-0000.
        spare, pieces = list(whole.zfill(left.count("0"))), []
        for mark in reversed(left):
            pieces.append(_literal(mark) if mark not in _DIGITS else spare.pop() if spare else "")
        whole = "".join([*spare, *reversed(pieces)])
    return f"{whole}.{decimals}" if decimals else whole
