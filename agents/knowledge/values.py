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
_CURRENCIES = (
    "USD EUR GBP CHF CAD AUD NZD JPY CNY RMB HKD SGD INR KRW SEK NOK DKK ISK PLN CZK HUF RON BGN "
    "TRY RUB UAH BRL MXN ARS CLP COP ZAR AED SAR ILS THB IDR MYR PHP kr zł Kč Ft lei Fr Rs руб грн "
    "euro euros 円 元"
)
_UNIT = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪₴฿₫₱%]|(?i:{'|'.join(_CURRENCIES.split())})\.?)"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+(\u2212]?)\s*{_UNIT}?\s*(?P<digits>-?\d(?:[\d.,\s'’]*\d)?)(?:[.,][-–])?\s*{_UNIT}?\)?"
)
_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_LABEL = re.compile(
    r"(?<!con)versi[oóe]|versão|wersja|verze|верси|版本|バージョン|버전|release|firmware|revision|chapter|kapitel"
    r"|(?<![a-z])(v|ver|rev|build|i?os|api|sdk|section|clause|id|objectid|sku|code|tags)(?![a-z])"
)
_PRICE = re.compile(
    r"price|cost|amount|preis|prix|precio|prezzo|preço|prijs|pris|cena|цена|[价価]格"
)


def names_a_label(attribute: str) -> bool:
    """Whether the attribute's values only look like numbers."""
    return bool(_LABEL.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", attribute).casefold()))


def names_a_price(attribute: str) -> bool:
    return bool(_PRICE.search(attribute.casefold()))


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


def _amount(text: str) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(text.strip()) if len(text) < 30 else None


def decimal_mark(text: str) -> str:
    """The mark that an amount proves to be the decimal one: "," for 12,50 and for 1.000.000."""
    amount = _amount(text)
    if not amount or _TWO_WAYS.fullmatch(digits := amount["digits"]) or as_number(digits) is None:
        return ""
    marks = re.findall("[.,]", digits)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else ""


def unmistakable(text: str) -> str:
    """For a cell among decimal commas: 1.299 and 1,299 in forms that `number_in` cannot misread."""
    amount = _amount(text)
    if not amount or not _TWO_WAYS.fullmatch(digits := amount["digits"]):
        return text
    return text.replace(digits, digits.translate({ord("."): " ", ord(","): "."}))


def number_in(value: Any) -> float | None:
    """What a numeric filter compares: a number, or an amount such as $1,100, 35 EUR or 15%."""
    if isinstance(value, str) and (amount := _amount(value)):
        digits = amount["digits"].replace("’", "'")
        value = as_number(digits.replace(",", "") if _TWO_WAYS.fullmatch(digits) else digits)
        if value and amount["sign"] not in {"", "+"}:
            value = -value
    elif isinstance(value, str) and len(value) < 30:
        value = as_number(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and abs(value) < 1e300 else None


def as_facet(value: Any) -> str:
    """What an equality filter compares."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip().casefold()
