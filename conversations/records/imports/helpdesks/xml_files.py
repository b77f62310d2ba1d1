"""Streams the records of Zendesk's and Freshdesk's XML, in the shape that their JSON has."""

import re
from collections.abc import Iterator
from typing import IO, Any

from dashboard.language import reading

_CHUNK = 2**16
_LISTS = {"comments", "notes", "attachments"}
# Customers' emails have them, and XML forbids them.
_CONTROLS = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    r"|&#(?:0*(?:[0-8]|1[124-9]|2\d|3[01])|x0*(?:[0-8bcef]|1[\da-f]));",
    re.I,
)


def records(file: IO[bytes], encoding: str, tags: set[str]) -> Iterator[Any]:
    """The root's children that have one of these tags, or the root if it has."""
    depth = 0
    for event, element in _events(file, encoding):
        depth += 1 if event == "start" else -1
        if event == "start" or depth > 1:
            continue
        if element.tag in tags:
            yield _value(element)
        if depth and (root := element.getparent()).tag not in tags:
            root.remove(element)


def _events(file: IO[bytes], encoding: str) -> Iterator[tuple[str, Any]]:
    from lxml import etree

    parser = etree.XMLPullParser(
        ("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        remove_comments=True,
        remove_pis=True,
    )
    file.seek(0)
    text = reading.as_text(file, encoding)
    try:
        chunk = text.read(_CHUNK).lstrip()
        while chunk:
            parser.feed(_CONTROLS.sub("", chunk + text.readline(_CHUNK)).encode())
            yield from parser.read_events()
            chunk = text.read(_CHUNK)
        parser.close()
    except etree.XMLSyntaxError as error:
        yield from parser.read_events()
        raise reading.UnreadableFile(
            f"The file is not valid XML at line {error.lineno:,}. It may be incomplete."
        ) from None
    finally:
        if not file.closed:
            text.detach()


def _value(element: Any) -> Any:
    children = [child for child in element if isinstance(child.tag, str)]
    if element.tag in _LISTS:
        return [_value(child) for child in children]
    if not children:
        return element.text
    return {child.tag.replace("-", "_"): _value(child) for child in children}
