"""Finds email addresses, phone numbers, card numbers and IBANs in text.

Every pattern has a bounded length, so the time is linear in the text's.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import cache

import regex
from stdnum import luhn, numdb

KINDS = ("email", "phone", "card", "iban")
Span = tuple[int, int]

_SPACE = r" \u00a0\u2009\u202f\u3000"
_GAP = rf"[{_SPACE}\-\u2010-\u2014\uff0d]"
# Letters of scripts that put spaces between words. The others would take half a sentence along.
_SPACED = r"[[\w\-]--[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}ー]]"
_DOMAIN = regex.compile(
    rf"(?:[@＠]|%40)(?:(?:{_SPACED}{{1,63}}+\.){{1,8}}[{_SPACED}&&\p{{L}}]{{2,24}}|\w{{1,20}}+\.\p{{L}}{{2,3}})",
    regex.V1,
)
_LOCAL = regex.compile(rf"(?r){_SPACED}[{_SPACED}.%+']{{0,63}}|\w{{1,20}}", regex.V1)
_CARD = regex.compile(
    rf"(?<!\d)(?:\d{{13,19}}|\d{{4}}{_GAP}\d{{6}}{_GAP}\d{{4,5}}"
    rf"|\d{{4}}(?:(?:{_GAP}{{1,3}}|\.)\d{{4}}){{2}}(?:{_GAP}{{1,3}}|\.)\d{{1,4}}(?P<more>{_GAP}\d{{3}})?)(?!\d)"
)
# An issuer's first digits, with a length that it uses.
_ISSUED = re.compile(
    r"4\d{12}(\d{3}){0,2}|(5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12,14}|(35|5[06-8]|6\d|8[12])\d{14,17}"
)
_IBAN_START = regex.compile(r"(?<![A-Za-z0-9])[A-Za-z]{2}(?=[ ]?[0-9]{2})")
_NUMBER = regex.compile(
    rf"(?<![\dA-Za-z]|[A-Za-z\d][\-_/]|\d[.,:]|[#$€£])[+＋]?\(?[+]?\d{{1,15}}+"
    rf"(?:(?:\)?(?:{_GAP}|[./]| [-/] )?\(|\)(?:{_GAP}|[./])?|{_GAP}|[./]| [-/] )\d{{1,15}}+){{0,7}}"
)
_GROUP = re.compile(r"\d+")
_NORTH_AMERICAN = regex.compile(
    rf"(1{_GAP}?)?(\(\d{{3}}\){_GAP}?|\d{{3}}({_GAP}|\.))\d{{3}}({_GAP}|\.)\d{{4}}"
)
_DATE_OR_FRACTION = re.compile(
    r"0\.\d+$|\d{1,2}([./-])\d{1,2}\1(\d\d){1,2}(?![\d./-])|\d{4}-\d\d-\d\d"
)
_SAYS_PHONE = regex.compile(
    r"(?i)((?<![a-z])(phone|tel|tlf|t[eé]l[eé][fp]\w+|mobil\w*|m[oó]vil|cell\w*|handy|call|ring|text|whatsapp|fax"
    r"|reach me|my number|телефон\w*)\b|电话|電話|手机|전화|هاتف)\D{0,20}$"
)
_SAYS_OTHER = regex.compile(
    r"(?i)((?<![a-z])(order|invoice|tracking|ref\w*|sku|ticket|serial|account|bestell\w*|rechnung\w*|commande|pedido"
    r"|ordre\w*)\b|订单|注文)\W{0,3}((number|no|nr|id|is)\W{1,3}){0,2}$"
)


def _digits(text: str) -> str:
    return "".join(str(unicodedata.digit(each)) for each in text if each.isdecimal())


def emails(text: str) -> Iterator[Span]:
    for domain in _DOMAIN.finditer(text):
        at = domain.start()
        if local := _LOCAL.match(text, max(0, at - 64), at):
            yield local.start(), domain.end()


def cards(text: str) -> Iterator[Span]:
    for found in _CARD.finditer(text, overlapped=True):
        # Three more digits are either the end of a long number, or the code from its back.
        for end in {found.end(), found.start("more")} - {-1}:
            if _ISSUED.fullmatch(digits := _digits(text[found.start() : end])) and luhn.is_valid(
                digits
            ):
                yield found.start(), end


@cache
def _iban_of(country: str) -> re.Pattern[str] | None:
    layout = numdb.get("iban").info(country)[0][1].get("bban", "")
    length = 2 + sum(map(int, re.findall(r"(\d+)!", layout)))
    return re.compile(rf"(?:{_GAP}?[A-Za-z0-9]){{{length}}}(?![A-Za-z0-9])") if layout else None


def ibans(text: str) -> Iterator[Span]:
    for start in _IBAN_START.finditer(text):
        pattern = _iban_of(start[0].upper())
        if rest := pattern and pattern.match(text, start.end()):
            compact = start[0] + "".join(filter(str.isalnum, rest[0]))
            if int("".join(str(int(each, 36)) for each in compact[4:] + compact[:4])) % 97 == 1:
                yield start.start(), rest.end()


def phones(text: str, countries: tuple[str, ...] = ()) -> Iterator[Span]:
    """They have no checksum. So one needs a country code, a phone number's layout, or a word before it."""
    position = 0
    while found := _NUMBER.search(text, position):
        start, position = found.span()
        if len(found[0]) < 7:
            continue
        if found[0].count("(") > found[0].count(")") and found[0][0] == "(":
            position = start + 1  # The bracket is the sentence's.
            continue
        before = text[max(0, start - 40) : start]
        ends = [group.end() for group in _GROUP.finditer(found[0])]
        written = [found[0][:end] for end in reversed(ends)]
        if number := _phone_among(written, before, countries):
            position = start + len(number)
            yield start, position
        elif len(ends) > 1 and sum(map(str.isdecimal, found[0])) > 11:
            position = start + ends[0]  # One may follow another number.


def _phone_among(written: list[str], before: str, countries: tuple[str, ...]) -> str:
    """`written` is a run of digits, and then each shorter one that ends between its groups."""
    sized = [(each, digits) for each in written if 7 <= len(digits := _digits(each)) <= 17]
    if not sized or _DATE_OR_FRACTION.match(written[0]):
        return ""
    if written[0].lstrip("(")[0] in "+＋":
        ranked = [(_likelihood(f"+{digits}", None), each) for each, digits in sized]
        likelihood, best = max(ranked, key=lambda pair: pair[0])
        return best if likelihood else ""
    if _SAYS_OTHER.search(before):
        return ""
    announced = _SAYS_PHONE.search(before)
    for each, digits in sized:
        spaced, whole = len(each) > len(digits), each == written[0]
        trunk = digits[0] == "0" and digits[1] != "0" and 9 <= len(digits) <= 12
        if (
            (announced and len(digits) <= 15)
            or _NORTH_AMERICAN.fullmatch(each)
            or (trunk and spaced and whole)
            or (digits.startswith("00") and spaced and _likelihood(f"+{digits[2:]}", None) == 2)
            or (whole and any(_likelihood(digits, country) == 2 for country in countries))
        ):
            return each
    return ""


def _likelihood(number: str, country: str | None) -> int:
    """2 for a number that could be dialled, 1 for one of a possible length, else 0."""
    import phonenumbers  # Its tables are only loaded when needed.

    try:
        parsed = phonenumbers.parse(number, country)
    except phonenumbers.NumberParseException:
        return 0
    return phonenumbers.is_possible_number(parsed) and 1 + phonenumbers.is_valid_number(parsed)


def bare(value: str) -> str:
    """What two spellings of one value have in common."""
    return re.sub(r"[\W_]", "", value).casefold()


def masked(
    text: str, kinds: Collection[str], keep: Collection[str] = (), countries: tuple[str, ...] = ()
) -> str:
    """`keep` holds `bare` values."""
    finders = {
        "email": emails(text),
        "iban": ibans(text),
        "card": cards(text),
        "phone": phones(text, countries),
    }
    found = [
        (start, -end, kind) for kind in finders if kind in kinds for start, end in finders[kind]
    ]
    pieces, done = [], 0
    for start, negated, kind in sorted(found):
        end = -negated
        if start >= done:
            kept = keep and bare(text[start:end]) in keep
            pieces += [text[done:start], text[start:end] if kept else f"[{kind}]"]
        done = max(done, end)
    return "".join([*pieces, text[done:]]) if pieces else text


def alike(one: str, other: str) -> bool:
    """Equal, but for what was masked in one. Redaction may begin or end within a conversation."""
    if one == other or not any(f"[{kind}]" in one + other for kind in KINDS):
        return one == other
    return masked(one, KINDS) == masked(other, KINDS)
