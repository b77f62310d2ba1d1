"""Finds phone numbers. They have no checksum, so bare digits are left alone.

One needs a country code, a phone number's layout, a word before it, or to be valid in a named country.
"""

import re
from collections.abc import Iterator
from functools import cache

Span = tuple[int, int]

_GROUPS = r"(?:(?:[ .-]?\(|\)[ ./-]?|[ ./-]| [/-] )\d{1,15}+){0,7}"
_RUN = rf"(?:\((?=\d{{1,5}}\)))?\d{{1,15}}+{_GROUPS}"
# Not within a word, a code, an amount or a time.
_APART = r"(?<![\dA-Za-z#$€£+])(?<![\dA-Za-z][_/-])(?<!\d[.,:])"
_INTERNATIONAL = re.compile(rf"(?=[+(])(?<!\d)(?:\((?=\+\d{{1,3}}\)))?\+ ?\(?\d{{1,15}}+{_GROUPS}")
_NORTH_AMERICAN = re.compile(
    r"(?=[\d(])(?<![\dA-Za-z#])(?<![\dA-Za-z][_-])(?:1[ .-]?)?"
    r"(?:\(\d{3}\)[ -]?|\d{3}[ .-])\d{3}[ .-]\d{4}(?![\dA-Za-z]|-\d)"
)
_DIALLED = re.compile(rf"(?=0|\(0){_APART}{_RUN}")
_ANY = re.compile(_RUN)
_LONG = re.compile(rf"(?=[\d(])(?=(?:[ ()./-]{{0,3}}\d){{7}}){_APART}{_RUN}")
_SAYS_PHONE = re.compile(
    r"(?<![a-z])(?:phone\w{0,8}|tel|tlf|t[eé]l[eé][fp]\w{2,12}|mobil\w{0,8}|m[oó]vil|cell\w{0,6}|handy\w{0,6}"
    r"|call|ring|text|whatsapp|fax|(?:reach|contact) me|my number|rufnummer|celular|mon num[eé]ro)(?![a-z])"
    r"|телефон|电话|電話|手机|전화|هاتف"
)
_SAYS_OTHER = re.compile(
    r"(?:(?<![a-z])(?:order|invoice|tracking|ref\b|sku|item|ticket|serial|bestell\w*|rechnung\w*"
    r"|(?:account|reference) (?:number|no|id)|auftrag\w*|kunden\w*"
    r"|commande|pedido|ordre\w*)|订单|注文)\W{0,3}(?:(?:number|no|nr|id|is)\W{1,3}){0,2}$",
    re.IGNORECASE,
)
_DATE_OR_FRACTION = re.compile(
    r"0\.\d+$|\d{1,2}([./-])\d{1,2}\1(\d\d){1,2}(?![\d./-])|\d{4}-\d\d-\d\d"
)
_GROUP = re.compile(r"\d+")
# What may stand between such a word and its number. In "phone case 12345678", more does.
_LINK = re.compile(
    r"(?:[ :=_\"'#.*\n-]|[^\x00-\x7f]"
    r"|(?:number|no|nr|me|us|on|at|is|ist|est|es|er|my|back|please)(?![a-z])){0,14}"
)


def spans(text: str, countries: tuple[str, ...] = ()) -> Iterator[Span]:
    for found in _INTERNATIONAL.finditer(text):
        yield from _international(found, 0)
    for start, end in _national(text, countries):
        if not _SAYS_OTHER.search(text, max(0, start - 40), start):
            yield start, end


def _national(text: str, countries: tuple[str, ...]) -> Iterator[Span]:
    yield from (found.span() for found in _NORTH_AMERICAN.finditer(text))
    for found in _DIALLED.finditer(text):
        digits = "".join(_GROUP.findall(found[0]))
        if len(digits) == len(found[0]) or _DATE_OR_FRACTION.match(found[0]):
            continue
        if digits.startswith("00"):
            yield from _international(found, 2)
        else:
            sized = [end for end, each in _readings(found) if 9 <= len(each) <= 12]
            # A short group may follow it, as in "020 7946 0958 10 am".
            yield from [(found.start(), end) for end in sized if found.end() - end <= 3][:1]
    # Lowering changes the length of only İ, and places must stay.
    lowered = text.replace("İ", "i").lower()
    for word in _SAYS_PHONE.finditer(lowered):
        link = _LINK.match(lowered, word.end())
        run = link and _ANY.match(text, link.end())
        if run and not _DATE_OR_FRACTION.match(run[0]):
            yield from [(run.start(), end) for end, n in _readings(run) if 7 <= len(n) <= 15][:1]
    for found in _LONG.finditer(text) if countries else ():
        digits = "".join(_GROUP.findall(found[0]))
        plausible = len(digits) <= 13 and not _DATE_OR_FRACTION.match(found[0])
        if plausible and any(_is_valid(digits, country) for country in countries):
            yield found.span()


def _readings(run: re.Match[str]) -> list[tuple[int, str]]:
    """Its end and digits, and then those of each shorter run that ends between its groups."""
    readings, digits = [], ""
    for group in _GROUP.finditer(run[0]):
        digits += group[0]
        readings.append((run.start() + group.end(), digits))
    return readings[::-1]


def _international(run: re.Match[str], prefix: int) -> Iterator[Span]:
    possible = [
        (end, digits[prefix:]) for end, digits in _readings(run) if _is_possible(digits[prefix:])
    ]
    # Asking the library is slow, and only needed when a number may or may not end with a group.
    valid = (end for end, digits in possible if len(possible) == 1 or _is_valid(f"+{digits}", None))
    if possible:
        yield run.start(), next(valid, possible[0][0])


def _is_possible(digits: str) -> bool:
    for size in (1, 2, 3):
        if lengths := _lengths(digits[:size]):
            national = digits[size:]
            return len(digits) >= 8 and not lengths.isdisjoint(
                {len(national), len(national.lstrip("0"))}
            )
    return False


@cache
def _lengths(calling_code: str) -> frozenset[int]:
    import phonenumbers  # Its tables are only loaded when needed.

    regions = phonenumbers.region_codes_for_country_code(int(calling_code or 0))
    tables = filter(None, map(phonenumbers.PhoneMetadata.metadata_for_region, regions))
    lengths = (each.general_desc.possible_length for each in tables if each.general_desc)
    return frozenset() if calling_code[:1] == "0" else frozenset().union(*lengths)


def _is_valid(number: str, country: str | None) -> bool:
    import phonenumbers

    try:
        return phonenumbers.is_valid_number(phonenumbers.parse(number, country))
    except phonenumbers.NumberParseException:
        return False
