import json
import re

from dashboard.language.writing import between_characters

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,\s'’]\d{3})+(\.\d*)?")
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def json_line(value: object) -> str:
    return on_one_line(_to_json(value))


def on_one_line(json_text: str) -> str:
    """JSON allows these raw, but Python's splitlines and some clients take them for line ends."""
    if not json_text.isascii():
        for raw, escaped in (("\u2028", r"\u2028"), ("\u2029", r"\u2029"), ("\x85", r"\u0085")):
            json_text = json_text.replace(raw, escaped)
    return json_text


def clean(text: str) -> str:
    """Replaces what PostgreSQL (NUL) and UTF-8 (half a surrogate pair) refuse with U+FFFD."""
    if not _UNSTORABLE.search(text):
        return text
    paired = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return paired.replace("\x00", "\ufffd")


def shorten(text: str, limit: int) -> str:
    """One line of at most `limit` characters, cut between words where there are any."""
    line = " ".join(text.split(maxsplit=limit)[: limit + 1])
    if len(line) <= limit:
        return line
    between_words = line[:limit].rpartition(" ")[0]
    kept = (
        between_words
        if len(between_words) >= limit // 2
        else line[: between_characters(line, limit - 1)]
    )
    return kept.rstrip(" ,;:.-،؛、，。") + "…"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def ungrouped(number: str) -> str:
    """A typed number without the marks between its thousands: 1,500 and 1 500 are 1500."""
    number = number.strip()
    return re.sub(r"[,\s'’]", "", number) if _GROUPED.fullmatch(number) else number
