"""Numbers in digits, in text that `matching` has made plain."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal

from dashboard.language.facts import dates
from dashboard.language.facts.fact import Fact, Key
from dashboard.language.facts.number_words import SCALES

_SCALE = "|".join(sorted(SCALES, key=len, reverse=True))
_NUMBER = re.compile(
    r"(?:[$€£¥₹]|(?<![a-z])(?P<code>[a-z]{1,12}+-?))?"
    r"(?P<digits>\d{1,3}(?: \d{3}){1,6}(?:[.,]\d{1,9})?(?!\d)|\d{1,40}+(?:[.,']\d{1,40}+){0,8}+"
    r"|(?<![\w.\0])\.\d{1,9}+)(?: ?(?P<fraction>[¼½¾]))?"
    rf"(?:[ -]?(?P<scale>{_SCALE})(?![a-zа-я])|(?P<letter>[kmb])\b| ?(?P<percent>%)"
    r"|(?P<ordinal>st|nd|rd|th)\b)?"
)
_LETTERS = {"k": 10**3, "m": 10**6, "b": 10**9}
_SCALE_OF_A_RANGE = re.compile(rf"(?: ?- ?| to | and | or )[$€£]?[\d.,]{{1,9}} ?({_SCALE})")
_HUNDREDTHS = re.compile(r" ?(?:[%¢]|p\b|per ?cent|pro[zc]ent|pour ?cent|por ?ci?ento|cents?\b)")
_GROUPED = {
    ".": re.compile(r"(?:\d*|\d{1,3}(?:,\d\d)*(?:[, ']\d{3})+)(?:\.\d+)?"),
    ",": re.compile(r"(?:\d+|\d{1,3}(?:[. ']\d{3})+)(?:,\d+)?"),
}
_AN_HOUR_FOLLOWS = re.compile(r"(?:\b(?:at|um|las|from|to|until|till|von|bis|à) |[\d\0] ?- ?)\Z")
_ENDS_AN_HOUR = re.compile(r" ?- ?[\d\0]| (?:to|and|bis|à|a) [\d\0]")
_NAMES = re.compile(r"(?:2fa|[23]d|[345]g)\b")
_SECONDS_SINCE_1970 = re.compile(r"(1\d{9})(?:\d{3})?")

_NUMBERING = re.compile(
    r"\[\[?\^?\d{1,6}(?:\]\]|(?:[,-] ?\d{1,3}){0,9}(?<!\d{4})\])|【[^】\n]{0,40}】|\d\ufe0f?\u20e3"
    r"|\b(?:steps?|options?|methods?|tips?|sources?|documents?|passages?|schritte?|étapes?|pasos?"
    r"|passos?|stap|шаг|krok|adım|الخطوة) #?\d{1,2}(?:(?:-|, | and | to )\d{1,2}){0,5}(?![.,]?\d)"
    r"|(?:步骤|ステップ) ?\d{1,2}|第 ?\d{1,2} ?步"
    r"|^[ \t>#*_+-]{0,20}+\(?\d{1,2}(?:\\?[.):]|、)(?!\d)",
    re.MULTILINE,
)
# These number a list only if they count up from 1.
_IN_A_ROW = re.compile(r"(?<![^\s(*])(\d{1,3})[.)][\s*]|^\| ?(\d{1,3}) ?\|", re.MULTILINE)


def numbering(text: str) -> Iterator[tuple[int, int]]:
    """Where a text numbers its own lists, steps and citations."""
    yield from (found.span() for found in _NUMBERING.finditer(text))
    row: list[tuple[int, int]] = []
    for found in _IN_A_ROW.finditer(text):
        number = int(found[1] or found[2])
        if number == 1:
            row = [found.span()]
        elif row and number == len(row) + 1:
            row.append(found.span())
            yield from row if number == 2 else row[-1:]


def in_digits(text: str) -> Iterator[Fact]:
    for found in _NUMBER.finditer(text):
        digits, values = found["digits"], _values(found["digits"])
        if fraction := found["fraction"]:
            values = [value + Decimal(unicodedata.numeric(fraction)) for value in values]
        readings: list[Key] = [*_scaled(values, found, text)] or [("digits", digits)]
        readings += _in_context(values, found, text)
        # A list, or two numbers side by side. A version or an IP address has no such parts.
        pieces = re.split("[ ,]", digits) if " " in digits or not values else []
        parts = [Fact(0, 0, _values(piece)) for piece in pieces] if len(pieces) > 1 else []
        # MP3 and B2B are names, but SAVE20 is a code that can be wrong.
        is_name = (found["code"] and len(digits) < 2) or _NAMES.match(text, found.start())
        gives = [*readings, *_implied(digits, values), *(k for p in parts for k in p.readings)]
        yield Fact(*found.span(), readings, gives, parts, not is_name)


def _values(digits: str) -> list[Decimal]:
    """Either sign may be the decimal point, but nobody writes 5 as 5,000 or 5.000."""
    found = []
    for point, spelling in _GROUPED.items():
        whole, _, decimals = digits.partition(point)
        looks_grouped = len(decimals) == 3 and whole.isdigit() and len(whole) < 4 and int(whole)
        if looks_grouped and decimals.endswith("0" if point == "," else "000"):
            continue
        if spelling.fullmatch(digits):
            found.append(Decimal(f"{re.sub(r'[^0-9]', '', whole)}.{decimals}"))
    return found


def _scaled(values: list[Decimal], found: re.Match[str], text: str) -> Iterator[Decimal]:
    ahead = _SCALE_OF_A_RANGE.match(text, found.end())
    for value in values:
        if scale := found["scale"] or (ahead and ahead[1]):
            yield value * SCALES[scale]
        if found["letter"]:
            yield value * _LETTERS[found["letter"]]
        # A table may say "in millions" once, above figures that are too exact to match by chance.
        if not found["scale"] or len(value.normalize().as_tuple().digits) > 2:
            yield value


def _in_context(values: list[Decimal], found: re.Match[str], text: str) -> Iterator[Key]:
    digits, (start, end) = found["digits"], found.span()
    if _HUNDREDTHS.match(text, found.end("digits")):
        yield from (value / 100 for value in values)
    if re.search(r"[.,]\d\d\Z", digits):  # Payment systems count in cents.
        yield from (value * 100 for value in values)
    if text.endswith("24/7", 0, end):  # "24 hours a day"
        yield 24
    if found["ordinal"] and digits.isdigit():
        yield ("day", int(digits))
    hour = re.fullmatch(r"([01]?\d|2[0-4])(?:\.([0-5]\d))?", digits)
    if hour and (
        _AN_HOUR_FOLLOWS.search(text, max(0, start - 8), start) or _ENDS_AN_HOUR.match(text, end)
    ):
        yield from dates.on_the_clock(int(hour[1]), int(hour[2] or 0))


def _implied(digits: str, values: list[Decimal]) -> list[Key]:
    if moment := _SECONDS_SINCE_1970.fullmatch(digits):
        day = datetime.fromtimestamp(int(moment[1]), UTC)
        return [*dates.implied_by(day.year, day.month, day.day)]
    if re.fullmatch(r"\d{1,9}\.\d{3,}", digits):
        return [round(value, places) for value in values for places in (1, 2)]
    return []
