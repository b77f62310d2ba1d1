"""Links, email addresses and phone numbers, in text that `matching` has made plain."""

import re
from collections.abc import Iterator
from itertools import combinations
from urllib.parse import unquote

import regex

from dashboard.language import personal
from dashboard.language.facts.fact import Fact, Key

_IN_A_PATH = r"[^\s\0<>()\"`|\[\]{}*“”«»。、，）]"
_LINK = regex.compile(
    r"(?:(?P<scheme>https?://)(?P<host>[\w\-]{1,63}+(?:\.[\w\-]{1,63}+){0,8}+)"
    r"|(?<![a-z0-9_.@\-])(?P<host>(?:[a-z0-9\-]{1,63}+\.){1,8}(?P<ending>[a-z]{2,24}+))(?![0-9_@]))"
    rf"(?P<port>:\d{{1,5}})?(?P<rest>[/?#](?:{_IN_A_PATH}|\([\w\-%]{{0,100}}+\)){{0,2000}}+)?",
    regex.V1,
)
_PATH = re.compile(r"(?<![^\s(\"])/[a-z][\w\-/.%]{0,2000}+(?:\?[^\s\0()\"]{0,2000}+)?")
# Without a scheme, only these make a link. Many others also end a file's name, or are words.
_ENDINGS = re.compile(r"com|org|net|gov|edu|io|ai|app|dev|shop|co|uk|eu|de|fr|es|nl|ch|ca|au|br|jp")
_PHONE = re.compile(
    r"(?<![\d+])(?:\+ ?)?(?:\(\+?\d{1,5}\) ?)?\d{1,19}+"
    r"(?:(?: ?\(\d{1,5}\) ?| ?/ ?| )\d{1,10}+){0,6}(?:(?:[./]| ?- ?)\d{1,10}+){0,6}"
)
_FEWEST_DIGITS = 7


def emails(text: str) -> Iterator[Fact]:
    for start, end in personal.emails(text):
        address = text[start:end].strip("_").replace("%40", "@")
        own, domain = ("email", address), ("link", address.rpartition("@")[2])
        yield Fact(start, end, [own], [own, domain])


def links(text: str) -> Iterator[Fact]:
    for found in _LINK.finditer(text):
        rest = (found["rest"] or "").rstrip(".,;:!?'_\\")
        end = found.start("rest") + len(rest) if found["rest"] else found.end()
        host = found["host"].removeprefix("www.") + (found["port"] or "")
        path, page = _path(rest), _path(rest.partition("?")[0])
        gives: list[Key] = [("path", path), *(("link", host + each) for each in (path, page, ""))]
        gives += [int(digits) for digits in re.findall(r"\d{2,18}", rest)]
        # A page of a site may be named by its path alone.
        parts = [Fact(0, 0, [("link", host)]), Fact(0, 0, [("relative", path)])] if path else []
        is_link = found["scheme"] or found[0][:4] == "www." or _ENDINGS.fullmatch(found["ending"])
        yield Fact(found.start(), end, [("link", host + path)], gives, parts, bool(is_link))


def paths(text: str) -> Iterator[Fact]:
    for found in _PATH.finditer(text):
        path, start = _path(found[0].rstrip(".")), found.start()
        is_link = text.endswith("](", 0, start)
        own = ("path", path)
        yield Fact(*found.span(), [own], [own, ("relative", path)], is_claim=is_link)


def _path(written: str) -> str:
    path, _, query = written.replace("\\", "").partition("#")[0].partition("?")
    query = query.replace("&amp;", "&")
    return unquote(path.rstrip("/") + (f"?{query}" if query else "")).lower()


def phones(text: str) -> Iterator[Fact]:
    """Any long row of digits, however it is grouped. So also the number of an account or a parcel."""
    for found in _PHONE.finditer(text):
        groups = re.findall(r"\d+", found[0].replace("(0)", " "))
        if len(digits := "".join(groups)) < _FEWEST_DIGITS:
            continue
        whole, national = digits.lstrip("0"), _without_country(digits, found[0])
        readings = [("phone", whole), ("national", whole), *(("phone", n) for n in national)]
        gives: list[Key] = [("national", n) for n in national]
        # Other numbers may stand next to it.
        runs = ("".join(groups[a:b]) for a, b in combinations(range(len(groups) + 1), 2))
        gives += [("phone", run.lstrip("0")) for run in runs if len(run) >= _FEWEST_DIGITS]
        gives.append(int(digits[-4:]))  # "ending in 4242"
        yield Fact(*found.span(), readings, gives)


def _without_country(digits: str, written: str) -> list[str]:
    if "+" not in written and len(digits) < 11:
        return []
    digits = digits.lstrip("0")
    lengths = [1] if digits[:1] in {"1", "7"} else [2, 3]
    return [digits[n:].lstrip("0") for n in lengths if len(digits) - n >= _FEWEST_DIGITS]
