"""Attribute values, as people write them."""

import re
import unicodedata
from typing import Any

_SPACES = " \u00a0\u202f'"
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?")
_GROUPED = re.compile(
    rf"-?[1-9]\d{{0,2}}(?P<group>[,.{_SPACES}])\d{{3}}((?P=group)\d{{3}})*(?P<rest>[.,]\d+)?"
)
_DECIMAL_COMMA = re.compile(r"-?(0|[1-9]\d{0,14}),\d+")
_SCIENTIFIC = re.compile(r"-?\d(\.\d+)?[eE][+-]\d\d?")
_MONEY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥%]$")


def as_number(text: str, decimal_comma: bool = False) -> int | float | None:
    """None for anything else, and for what could be read two ways, such as 1,234."""
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    if _SCIENTIFIC.fullmatch(text):
        return float(text)
    if grouped := _GROUPED.fullmatch(text):
        mark, rest = grouped["group"], grouped["rest"] or ""
        if not rest and text.count(mark) == 1 and mark in ",.":
            return float(text) if mark == "." and not decimal_comma else None
        if rest.startswith(mark):
            return None
        text = text.removesuffix(rest).replace(mark, "") + rest.replace(",", ".")
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    return float(text) if "." in text else int(text)


def number_in(value: Any) -> float | None:
    """What a numeric filter compares: a number, or a price such as $12.50."""
    if isinstance(value, str) and len(value) < 30:
        value = as_number(_MONEY.sub("", value.strip()))
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and abs(value) < 1e300 else None


def as_facet(value: Any) -> str:
    """What an equality filter compares."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip().casefold()
