"""Dates and times of day, in text that `matching` has made plain."""

import gettext
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import django
import regex

from dashboard.language.facts.fact import Fact, Key
from dashboard.language.facts.number_words import WORD

# The year, month and day. A date may leave out its year or its day.
_Date = tuple[int | None, int, int | None]

_MONTHS = """January February March April May June July August September October November
    December""".split()  # noqa: SIM905
_LANGUAGES = "ar cs da de el es fi fr he hi id it nb nl pl pt pt_BR ro ru sv tr uk"
_DAY = r"(?:3[01]|[12]\d|0?[1-9])"
_ORDINAL = r"(?:st|nd|rd|th|er|º|°)?"
_YEAR = r"(?:19|20|1[0-8])\d\d"
_UNTIL = r"(?: ?- ?| (?:to|and|or|bis|und|au|et|al|y) )"
# It is matched backwards, from the month's name.
_BEFORE = regex.compile(
    rf"(?r)(?<![\d$€£:]|\d[.,])(?:(?P<day>{_DAY}){_ORDINAL}\.?{_UNTIL})?"
    rf"(?P<day>{_DAY}){_ORDINAL}(?:\. ?| of | de |[ /-])?"
)
_YEAR_AFTER = re.compile(rf"\.?(?: ?, ?| | de | del | of |[/-])?({_YEAR})(?!\d)")
_DAYS_AFTER = re.compile(
    rf"\.?(?: the |[ -])?({_DAY}){_ORDINAL}(?:{_UNTIL}({_DAY}){_ORDINAL}(?! ?[a-z]))?(?![:.]?\d|%)"
)
_VERB = re.compile(r" (?:be|not|have|also|apply|need|take|require)\b")
_YEAR_FIRST = re.compile(
    rf"(?<!\d)({_YEAR})(?:([./-])(\d\d?)\2(\d\d?)(?!\d)t?| ?[年년] ?(\d\d?) ?[月월](?: ?(\d\d?) ?[日일号])?)"
    r"|(?<!\d)(\d\d?) ?[月월] ?(\d\d?) ?[日일号]"
)
_YEAR_LAST = re.compile(rf"(?<!\d)(?<!\d[./-])(\d\d?)([./-]|\. )(\d\d?)\2({_YEAR}|\d\d)(?!\d|\2\d)")
_SHORT = re.compile(rf"(?<![\d/.])(\d\d?)(?:/({_YEAR})|/(\d\d?)|\.(\d\d?)(?=\.))(?![/.]?\d)")
_TIME = re.compile(
    r"(?<![\d$€£])(?<!\d[.,:])(?P<hour>[01]?\d|2[0-4])"
    r"(?:(?:[:.](?P<minute>[0-5]\d))?(?::[0-5]\d)? ?(?:(?P<half>[ap])(?:m|\. ?m\.?)|uhr|uur|o'clock)(?![a-z])"
    r"|[:h](?P<exact>[0-5]\d)(?::[0-5]\d(?:\.\d{1,9})?)?(?!\d)|[時点](?![間\d]))"
    r"|\b(?P<named>noon|midday|midnight)\b"
)


@cache
def _month_names() -> tuple[dict[str, int], dict[str, int]]:
    """From Django's translations. The second need a year, as they are words too: out, set, ago."""
    folder = Path(django.__file__).parent / "conf" / "locale"
    names, short = {"sept": 9}, dict[str, int]()
    for language in [*_LANGUAGES.split(), "en"]:
        words = gettext.translation("django", folder, [language], fallback=True)
        for number, month in enumerate(_MONTHS, 1):
            name, declined = words.gettext(month), words.pgettext("alt. month", month)
            spellings = [name, declined.split()[-1], month[:3]]
            names |= {spelling.lower(): number for spelling in spellings}
            spellings = [name[:3], name[:4], words.gettext(month[:3].lower())]
            short |= {spelling.lower(): number for spelling in spellings}
    return names, short


def implied_by(year: int | None, month: int, day: int | None) -> Iterator[Key]:
    yield from [("date", year, month, day), ("date", None, month, day), ("day", day)]
    if year:
        yield from [("date", year, month, None), year]
    else:
        yield ("any year", month, day)


def _fact(start: int, end: int, dates: Sequence[_Date]) -> Iterator[Fact]:
    if real := [(y, m, d) for y, m, d in dates if 1 <= m <= 12 and (d is None or 1 <= d <= 31)]:
        readings: list[Key] = [("date", *date) for date in real]
        gives = [key for date in real for key in implied_by(*date)]
        year, month, day = real[0]
        # A source may state the year in one place, and the day in another.
        apart = [Fact(0, 0, [("any year", month, day)]), Fact(0, 0, [year])] if year and day else []
        yield Fact(start, end, readings, gives, apart)


def named(text: str) -> Iterator[Fact]:
    """Those with the name of a month."""
    names, short = _month_names()
    taken = 0
    for word in WORD.finditer(text):
        if not (month := names.get(word[0]) or short.get(word[0])):
            continue
        (start, end), days = word.span(), []
        before = _BEFORE.match(text, max(taken, start - 30), start)
        after = _DAYS_AFTER.match(text, end)
        # In "top 5 March 3, 2025", the day is the one that the year follows.
        if after and (not before or _YEAR_AFTER.match(text, after.end())):
            end, days = after.end(), [*filter(None, after.groups())]
        elif before:
            start, days = before.start(), before.captures("day")
        dated = _YEAR_AFTER.match(text, end)
        is_verb = word[0] == "may" and start < word.start() and _VERB.match(text, end)
        if dated or (days and word[0] in names and not is_verb):
            year, taken = (int(dated[1]), dated.end()) if dated else (None, end)
            numbers: list[int | None] = [*map(int, days)] if days else [None]
            each = [fact for day in numbers for fact in _fact(start, taken, [(year, month, day)])]
            yield Fact(start, taken, [], [key for fact in each for key in fact.gives], each)


def in_digits(text: str) -> Iterator[Fact]:
    for found in _YEAR_FIRST.finditer(text):
        month, day = found[3] or found[5] or found[7], found[4] or found[6] or found[8]
        date = (int(found[1]) if found[1] else None, int(month), int(day) if day else None)
        yield from _fact(found.start(), found.end() - found[0].endswith("t"), [date])
    for found in _YEAR_LAST.finditer(text):
        one, other, year = int(found[1]), int(found[3]), int(found[4])
        years = [year] if year > 99 else [2000 + year, 1900 + year]
        orders = [(other, one), (one, other)]
        yield from _fact(*found.span(), [(y, *order) for y in years for order in orders])


def short(text: str) -> Iterator[Fact]:
    """3/4 and 03/2025, which may as well be two numbers."""
    for found in _SHORT.finditer(text):
        one, other = int(found[1]), int(found[2] or found[3] or found[4])
        either: list[_Date] = [(None, one, other), (None, other, one)]
        yield from _fact(*found.span(), [(other, one, None)] if found[2] else either)


def on_the_clock(hour: int, minute: int) -> list[Key]:
    """Of a time that does not say which half of the day it is in."""
    hours = [hour, hour + 12] if 0 < hour <= 12 else [hour]
    return [("time", each % 24, minute) for each in hours]


def times(text: str) -> Iterator[Fact]:
    for found in _TIME.finditer(text):
        if found["named"]:
            noon = found["named"] != "midnight"
            yield Fact(*found.span(), [("time", 12 if noon else 0, 0)], is_claim=False)
            continue
        hour, minute = int(found["hour"]), int(found["minute"] or found["exact"] or 0)
        readings = on_the_clock(hour, minute)
        if found["half"] and hour <= 12:
            readings = [("time", hour % 12 + (12 if found["half"] == "p" else 0), minute)]
        elif found["hour"].startswith("0"):
            readings = readings[:1]
        yield Fact(*found.span(), readings)
