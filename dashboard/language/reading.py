"""Reads files as people really save them."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import IO, Any

import ijson

from dashboard.errors import Refusal
from dashboard.language import charsets
from dashboard.language.json_source import CHUNK, PastLimit, Source, offset_of_fault, place_of
from dashboard.language.text import counted

# UTF-8 with a few bytes pasted in from a Windows program.
_MIXED = "utf_8"
_LEGACY_BYTES = re.compile("[\udc80-\udcff]+")
# Letters of Polish, Czech and Hungarian that Windows-1252 shows as signs, or in unlikely places.
_CENTRAL = re.compile(
    rb"[a-z][\xb3\xb9\xbf\x9f][a-z]|[\x9d\x8d\x8f]|\b[pP]\xf8[e\xedi][a-z]|[bdmntv]\xec[a-z]|\b[zsw][a-z]*\xb3"
)


class UnreadableFile(Refusal):
    code = "UNREADABLE_FILE"


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove."""
    if marked := charsets.marked_in(head):
        return marked
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def legacy_encoding(file: IO[bytes]) -> str:
    """For a file that is neither marked nor UTF-8: what it declares, or Windows' Western encoding.

    Tell the user which. Other scripts cannot be told apart reliably, so they get "", and are refused.
    """
    decoder = codecs.getincrementaldecoder("utf-8")()
    head, declared = _head(file)
    try:
        while not marked_encoding(head) and (chunk := file.read(2**20)):
            decoder.decode(chunk, final=len(chunk) < 2**20)
    except UnicodeDecodeError:
        if declared:
            return declared
        # Western text has an accent here and there. Other scripts, and UTF-8, come in runs.
        runs = re.findall(rb"[\x80-\xff]+", chunk)
        partly_utf8 = len(re.findall(rb"[\xc2\xc3][\x80-\xbf]", chunk)) > len(runs) / 4
        if sum(map(len, runs)) < 1.5 * len(runs) and not partly_utf8:
            return "cp1252"
    finally:
        file.seek(0)
    # ISO-2022 is written in ASCII's bytes, so it is valid UTF-8 too.
    return declared if declared.startswith("iso2022") else ""


def _head(file: IO[bytes]) -> tuple[bytes, str]:
    """A file's first bytes, and the encoding that it declares, unless that is UTF-8."""
    head = file.read(charsets.HEAD_BYTES)
    file.seek(0)
    declared = charsets.declared_in(head) or ""
    return head[:1024], "" if declared == "utf-8" else declared


def guess_encoding(file: IO[bytes]) -> tuple[str, str]:
    """For `as_text`, with a warning if it is a guess. Refuses a file that it would likely garble."""
    legacy = legacy_encoding(file)
    head, declared = _head(file)
    if marked_encoding(head):
        return "", ""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    lines, first, sound, stray, central = 1, 0, 0, 0, False
    while chunk := file.read(2**20):
        text = decoder.decode(chunk, final=len(chunk) < 2**20)
        if runs := _LEGACY_BYTES.findall(text):
            first = first or lines + text.count("\n", 0, text.index(runs[0]))
            central = central or bool(_CENTRAL.search(chunk))
        lines += text.count("\n")
        stray += (bad := sum(map(len, runs)))
        sound += len(text) - len(text.encode("ascii", "ignore")) - bad
    file.seek(0)
    if not stray or declared:
        return legacy, ""
    if sound >= stray:
        return _MIXED, (
            f"The file is UTF-8 but for {counted(stray, 'byte')}, first on line {first:,}, read as "
            "Western European. Check that line, and correct it in the file if it looks wrong."
        )
    if legacy and not central:
        return legacy, (
            f"Line {first:,} is not UTF-8, so the file was read as {legacy}. If accents look wrong, "
            "choose another under “Text encoding”."
        )
    likely = "Central European" if legacy else "its script, such as Cyrillic or Japanese,"
    raise UnreadableFile(
        f"Line {first:,} is not UTF-8, and the file's encoding is not known. "
        f"Choose {likely} under “Text encoding”."
    )


def as_text(file: IO[bytes], encoding: str = "") -> io.TextIOWrapper:
    """A mark in the file wins over `encoding`, and UTF-8 is the default."""
    head = file.read(512)
    file.seek(0)
    errors = charsets.WESTERN if encoding == _MIXED else charsets.STRICT
    return io.TextIOWrapper(file, marked_encoding(head) or encoding or "utf-8", errors, newline="")


def not_text() -> UnreadableFile:
    return UnreadableFile("The file's text encoding is not known. Save it as UTF-8 and try again.")


def json_records(
    file: IO[bytes], wrappers: tuple[str, ...], encoding: str = "", max_values: int | None = None
) -> Iterator[Any]:
    """Streams the records of an array, of JSON Lines, or of an array under one of `wrappers`."""
    with _json_text(file, encoding, lambda: 0) as text:
        prefix = _where_records_are(text, wrappers)
    yield from json_at(file, prefix, encoding, max_values)


def json_at(
    file: IO[bytes], prefix: str, encoding: str = "", max_values: int | None = None
) -> Iterator[Any]:
    """Streams the values at one of ijson's prefixes."""
    count = 0
    with _json_text(file, encoding, lambda: count) as text:
        source = Source(text, max_values)
        for record in ijson.items(source, prefix, multiple_values=True, buf_size=CHUNK):
            count, source.values = count + 1, 0
            yield _with_floats(record)


def json_events(file: IO[bytes], encoding: str = "") -> Iterator[tuple[str, str, Any]]:
    """ijson's events, as far as the file is valid. Reading its records says what is wrong."""
    with suppress(UnreadableFile), _json_text(file, encoding, lambda: 0) as text:
        yield from ijson.parse(Source(text), multiple_values=True, buf_size=CHUNK)


@contextmanager
def _json_text(
    file: IO[bytes], encoding: str, count: Callable[[], int]
) -> Iterator[io.TextIOWrapper]:
    file.seek(0)
    text = as_text(file, encoding)
    try:
        yield text
    except UnicodeError:
        raise not_text() from None
    except PastLimit as limit:
        cause, offset = limit.args
        raise UnreadableFile(f"The file {cause}, at {place_of(text, offset)}.") from None
    except ArithmeticError:
        place = place_of(text, offset_of_fault(text))
        raise UnreadableFile(
            f"The file holds a number that is too large to read, at {place}."
        ) from None
    except ijson.JSONError as error:
        # Only the first line: the others quote the file.
        cause = str(error).removeprefix("b'").splitlines()[0].split("\\n")[0].rstrip(".")
        cause = cause.rpartition("error: ")[2].replace("premature EOF", "it ends too early")
        place = place_of(text, offset_of_fault(text))
        raise UnreadableFile(
            f"The file is not valid JSON at record {count() + 1:,}, {place} ({cause})."
        ) from None
    finally:
        if not file.closed:
            text.detach()


def _with_floats(value: Any) -> Any:
    """Asking ijson for floats would also limit its integers to 64 bits."""
    if isinstance(value, dict):
        return {key: _with_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_floats(item) for item in value]
    return float(value) if isinstance(value, Decimal) else value


def _where_records_are(text: io.TextIOWrapper, wrappers: tuple[str, ...]) -> str:
    if not (first := text.read(CHUNK).lstrip()[:1]):
        raise UnreadableFile("The file is empty.")
    if first == "[":
        return "item"
    text.seek(0)
    for prefix, event, _ in ijson.parse(Source(text), multiple_values=True, buf_size=CHUNK):
        if event == "start_array" and prefix in wrappers:
            return f"{prefix}.item"
        if not prefix and event not in {"start_map", "map_key"}:
            break
    return ""
