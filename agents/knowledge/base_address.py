"""The link of an uploaded article that has only a path or a slug, under the upload's base address."""

import re
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from agents.knowledge.readers import headings

_LONGEST = 512
_SLUG_COLUMN = re.compile(r"(?i)(?:(?:article|page|post|url|relative)[ _.-]?)?(?:slug|path|handle)")
_WHOLE = re.compile(r"(?i)//|[a-z][a-z\d+.-]*:(?!\s)")
# A site's generator serves these without their ending.
_SOURCES = {".md", ".markdown", ".mdx"}
_PAGES = {*_SOURCES, ".html", ".htm"}


def checked(address: str) -> str:
    """Raises ValueError with the reason. Greenroom never calls it, so it may be on any network."""
    address = address.strip()
    try:
        parts = urlsplit(address)
        parts.port  # noqa: B018 - parsing the port checks it
    except ValueError:
        raise ValueError("This is not a valid address.") from None
    if parts.scheme not in {"http", "https"} or not parts.hostname:
        raise ValueError("Enter an address that starts with http:// or https://.")
    if len(address) > _LONGEST or not address.isprintable() or re.search(r'[ <>"\\]', address):
        raise ValueError(f"Enter an address of up to {_LONGEST} characters, with no spaces.")
    if parts.username is not None:
        raise ValueError("Leave the user name and password out of the address.")
    if "?" in address and not address.endswith("="):
        raise ValueError("Leave out the part from the question mark on, or end it with =.")
    address = parts.scheme + address[len(parts.scheme) :]
    return address if address.endswith(("/", "=")) else f"{address}/"


def has_link(record: dict[str, Any]) -> bool:
    return bool(re.match("https?://", str(record.get("url", ""))))


def of_file(base: str, name: str, slug: str = "") -> str:
    """A slug from the front matter stands for the file's name, or with a leading / for its path."""
    path = PurePosixPath(name)
    ending = path.suffix.lower()
    if slug:
        return _joined(base, slug if slug.startswith("/") else str(path.parent / slug))
    if ending in _PAGES and path.stem.lower() in {"index", "_index", "readme"}:
        return _joined(base, quote(f"{path.parent}/"))
    return _joined(base, quote(str(path.with_suffix("") if ending in _SOURCES else path)))


def of_row(base: str, record: dict[str, Any]) -> str:
    """Empty if no column holds a path or a slug."""
    names = list(record)
    for column in ["url", *headings.named("url", names), *filter(_SLUG_COLUMN.fullmatch, names)]:
        cell = record.get(column)
        if type(cell) in {str, int} and (path := str(cell).strip()):
            return _joined(base, path)
    return ""


def _joined(base: str, path: str) -> str:
    """Empty for a path that would lead anywhere but under the base."""
    steps = [step for step in path.split("/") if step not in {"", "."}]
    if _WHOLE.match(path) or ".." in map(unquote, steps):
        return ""
    if base.endswith("="):
        return base + quote(unquote("/".join(steps)))
    # What the base already ends with is not repeated: …/help/ and /help/returns give …/help/returns.
    known = base.split("/")[2:-1]
    shared = next((n for n in range(len(known), 0, -1) if known[-n:] == steps[:n]), 0)
    is_folder = path.endswith("/")
    if shared == len(steps) and not is_folder:
        shared = 0
    rest = "/".join([*steps[shared:], *[""] * is_folder])
    return base + quote(rest, safe="/%?#=&+:@,;~")
