"""The text that ijson reads: checked against limits first, and searched for where a fault lies."""

import io
import re
from itertools import accumulate

import ijson

MAX_DEPTH = 200
CHUNK = 2**16
_LONE_SURROGATE = re.compile(
    r"(\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})|\\ud[89a-f][0-9a-f]{2}", re.IGNORECASE
)
# Python refuses to read a number of 4,300 digits, and ijson then crashes the process.
_MAX_DIGITS = 4000
_ENDLESS_NUMBER = re.compile(rf"\W[0-9]{{{_MAX_DIGITS}}}(?<!\"[0-9]{{{_MAX_DIGITS}}})")
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_BRACKET = re.compile(r"[][{}]")
_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}


class PastLimit(Exception):
    """Its arguments are what is wrong with the file, and at which character."""


class Source:
    """UTF-8, without the escapes and the end-of-file mark that ijson stumbles on."""

    def __init__(self, text: io.TextIOWrapper, max_values: int | None = None) -> None:
        self.text, self.max_values = text, max_values
        self.recent = " "
        self.offset = self.depth = 0
        # Since the latest record. Whoever takes one sets it back.
        self.values = 0
        self.in_string = self.in_escape = False

    def read(self, size: int) -> bytes:
        chunk = _chunk_of(self.text, size)
        self.recent = self.recent[-_MAX_DIGITS:] + chunk
        if number := _ENDLESS_NUMBER.search(self.recent):
            start = self.offset + len(chunk) - len(self.recent) + number.start() + 1
            raise PastLimit("holds a number that is too large to read", start)
        self._check_structure(chunk)
        self.offset += len(chunk)
        return chunk.encode()

    def _check_structure(self, chunk: str) -> None:
        """ijson names each level by all those above it, so its memory grows with depth squared."""
        bare = self._without_strings(chunk)
        depths = list(
            accumulate(map(_STEPS.__getitem__, _BRACKET.findall(bare)), initial=self.depth)
        )
        if max(depths) > MAX_DEPTH:
            bracket = list(_BRACKET.finditer(bare))[depths.index(MAX_DEPTH + 1) - 1]
            raise PastLimit(
                f"is nested more than {MAX_DEPTH} levels deep", self.offset + bracket.start()
            )
        if self.max_values and self.values > self.max_values:
            raise PastLimit(f"has a record of over {self.max_values:,} values", self.offset)
        self.depth = depths[-1]
        self.values += sum(map(bare.count, ",[{"))

    def _without_strings(self, chunk: str) -> str:
        """The chunk with spaces in place of what is between quotes."""
        if self.in_escape and chunk:
            chunk = " " + chunk[1:]
        chunk = _ESCAPE.sub("  ", chunk)
        self.in_escape = chunk.endswith("\\")
        parts = chunk.split('"')
        inside = slice(0 if self.in_string else 1, None, 2)
        parts[inside] = [" " * len(part) for part in parts[inside]]
        self.in_string ^= len(parts) % 2 == 0
        return " ".join(parts)


def _chunk_of(text: io.TextIOWrapper, size: int) -> str:
    chunk = text.read(size)
    while "\\" in chunk[-12:] and len(chunk) < 64 * size and (more := text.read(12)):
        chunk += more  # so that no escape is split
    return _LONE_SURROGATE.sub(lambda found: found[1] or r"\ufffd", chunk).rstrip("\x1a")


def offset_of_fault(text: io.TextIOWrapper) -> int:
    """Where ijson gives up. It does not say, so it is fed again in ever smaller pieces."""
    sound = 0
    for step in (CHUNK, 256, 1):
        sound = _accepted(text, sound, step)
    return sound


def _accepted(text: io.TextIOWrapper, sound: int, step: int) -> int:
    events, offset = ijson.sendable_list(), 0
    parser = ijson.basic_parse_coro(events, multiple_values=True)
    text.seek(0)
    try:
        while chunk := _chunk_of(text, CHUNK):
            while chunk:
                size = max(sound - offset, 0) or step
                piece, chunk = chunk[:size], chunk[size:]
                parser.send(piece.encode())
                offset += len(piece)
                events.clear()
        parser.close()
    except (ijson.JSONError, ArithmeticError):
        pass
    return offset


def place_of(text: io.TextIOWrapper, offset: int) -> str:
    """A character's line and column, as an editor counts them."""
    line, column, last = 1, 1, ""
    text.seek(0)
    while chunk := text.read(min(offset, CHUNK)):
        offset -= len(chunk)
        *whole, rest = re.split(r"\r\n?|\n", chunk)
        line += len(whole) - (last + chunk[0] == "\r\n")
        column, last = len(rest) + (1 if whole else column), chunk[-1]
    return f"line {line:,}, column {column:,}"
