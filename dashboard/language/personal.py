"""Finds email addresses, phone numbers, card numbers and IBANs in text.

Every pattern has a bounded length, so the time is linear in the text's. The finders read text
whose digits and spaces `masked` has made plain.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import cache
from string import ascii_uppercase

import regex
from stdnum import luhn, numdb

from dashboard.language import phones

KINDS = ("email", "phone", "card", "iban")
_MASKS = {f"[{kind}]" for kind in KINDS}
Span = tuple[int, int]

_SIGNS = dict.fromkeys("\t\u00a0\u2009\u202f\u3000", " ") | dict.fromkeys("‐‑‒–−－", "-")
_SIGNS |= dict(zip("＋（）＠．", "+()@.", strict=True))
_UNUSUAL = re.compile(rf"[^\D0-9]|[{''.join(_SIGNS)}]")
# Tools and side calls pass JSON as text, where the letter of a line break would join the next value.
_ESCAPED_BREAK = re.compile(r"\\[nrt]")
# Letters of scripts that put spaces between words. The others would take half a sentence along.
_SPACED = r"[[\w\-]--[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}ー]]"
_DOMAIN = regex.compile(
    rf"(?:@|%40)(?:(?:{_SPACED}{{1,63}}+\.){{1,8}}[{_SPACED}&&\p{{L}}]{{2,24}}|\w{{1,20}}+\.\p{{L}}{{2,3}})",
    regex.V1,
)
# As in logo@2x.png. None of these endings is a top-level domain.
_FILE = re.compile(r"\.(?:png|jpe?g|gif|webp|avif|svg|heic|ico|pdf|css|js|json)$", re.IGNORECASE)
_LOCAL = regex.compile(rf"(?r){_SPACED}[{_SPACED}.%+']{{0,63}}|\w{{1,20}}", regex.V1)
_GAP = r"(?:[ \r\n-]{1,3}|[./])"
# It looks ahead, so that a group of digits before a card does not hide it.
_CARD = re.compile(
    r"[2-8](?<!\d\d)(?=(\d{12,18}|\d{7} \d{8}|\d{3}[ -]\d{6}[ -]\d{4,5}"
    rf"|\d{{3}}(?:{_GAP}\d{{4}}){{2}}{_GAP}\d{{1,4}})(?!\d)([ -]\d{{3}}(?!\d))?)"
)
# An issuer's first digits, with a length that it uses.
_ISSUED = re.compile(
    r"4\d{12}(\d{3}){0,2}|(5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12,14}|(35|5[06-8]|6\d|8[12])\d{14,17}"
)
_IBAN_START = re.compile(r"(?<![A-Za-z0-9])[A-Za-z]{2}(?= ?\d\d)")
_AS_NUMBERS = str.maketrans({letter: str(n) for n, letter in enumerate(ascii_uppercase, 10)})
_NOT_ALPHANUMERIC = re.compile(r"[\W_]")


def bare(value: str) -> str:
    """What two spellings of one value have in common."""
    return _NOT_ALPHANUMERIC.sub("", value).casefold()


def emails(text: str) -> Iterator[Span]:
    for domain in _DOMAIN.finditer(text):
        at = domain.start()
        local = _LOCAL.match(text, max(0, at - 64), at)
        if local and not _FILE.search(domain[0]):
            yield local.start(), domain.end()


def cards(text: str) -> Iterator[Span]:
    for found in _CARD.finditer(text):
        # Three more digits are either the end of a long number, or the code from its back.
        for end in (found.end(1), found.end(2)):
            digits = end > 0 and bare(text[found.start() : end])
            if digits and _ISSUED.fullmatch(digits) and luhn.is_valid(digits):
                yield found.start(), end
                break


@cache
def _iban_of(country: str) -> re.Pattern[str] | None:
    layout = numdb.get("iban").info(country)[0][1].get("bban", "")
    length = 2 + sum(map(int, re.findall(r"(\d+)!", layout)))
    return (
        re.compile(rf"(?:[ \n.-]{{0,2}}[A-Za-z0-9]){{{length}}}(?![A-Za-z0-9])") if layout else None
    )


def ibans(text: str) -> Iterator[Span]:
    for start in _IBAN_START.finditer(text):
        pattern = _iban_of(start[0].upper())
        if rest := pattern and pattern.match(text, start.end()):
            compact = bare(start[0] + rest[0]).upper()
            if int((compact[4:] + compact[:4]).translate(_AS_NUMBERS)) % 97 == 1:
                yield start.start(), rest.end()


def masked(
    text: str, kinds: Collection[str], keep: Collection[str] = (), countries: tuple[str, ...] = ()
) -> str:
    """`keep` holds `bare` values."""
    plain = _UNUSUAL.sub(lambda m: _SIGNS.get(m[0]) or str(unicodedata.digit(m[0])), text)
    plain = _ESCAPED_BREAK.sub(" \n", plain)
    finders = {
        "email": emails(plain),
        "iban": ibans(plain),
        "card": cards(plain),
        "phone": phones.spans(plain, countries),
    }
    found = [
        (start, -end, kind) for kind in finders if kind in kinds for start, end in finders[kind]
    ]
    pieces, done = [], 0
    for start, negated, kind in sorted(found):
        end = -negated
        if start >= done:
            kept = keep and bare(plain[start:end]) in keep
            pieces += [text[done:start], text[start:end] if kept else f"[{kind}]"]
            done = end
        elif pieces[-1] in _MASKS:
            done = max(done, end)
    return "".join([*pieces, text[done:]]) if pieces else text


def alike(one: str, other: str) -> bool:
    """Equal, but for what was masked in one. Redaction may begin or end within a conversation."""
    if one == other or not masks_in(one + other):
        return one == other
    return masked(one, KINDS) == masked(other, KINDS)


def masks_in(text: str) -> list[str]:
    return sorted(mask for mask in _MASKS if mask in text)
