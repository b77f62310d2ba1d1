"""An HTTP tool's address, with `{name}` where an argument goes."""

import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from dashboard.outbound.addresses import check_url

MAX_LENGTH = 8000
_PLACE = re.compile(r"\{([^{}/?&]+)\}")
_PARTS = re.compile(r"(?P<origin>[^/]*//[^/?]*)(?P<path>[^?]*)\??(?P<query>.*)", re.DOTALL)


def names_in(template: str) -> list[str]:
    return _PLACE.findall(template)


def checked(template: str) -> str:
    template = template.strip()
    parts = _PARTS.fullmatch(template)
    if parts and _PLACE.search(parts["origin"]):
        raise ValueError("An input can stand in the path or the query, but not in the host")
    if re.search("[{}#]", example := _PLACE.sub("x", template)):
        raise ValueError("Write an input as {name}, and leave out any #")
    check_url(example)
    return template


def filled(template: str, arguments: Mapping[str, Any], in_query: Mapping[str, Any]) -> str:
    """Raises ValueError with what the model is told."""
    parts = _PARTS.fullmatch(template)
    assert parts is not None

    def fill(text: str, *, needed: bool) -> str:
        def escaped(place: re.Match[str]) -> str:
            value = _as_text(arguments.get(place[1]))
            if needed and not value.strip():
                raise ValueError(f"`{place[1]}` is needed.")
            return quote(value, safe="")

        return _PLACE.sub(escaped, text)

    segments = []
    for segment in parts["path"].split("/"):
        segments.append(done := fill(segment, needed=True))
        # Some servers decode a path, even twice, before they resolve its dots.
        steps = re.split(r"[/\\;]", unquote(unquote(done)))
        if done != segment and any(step.strip() in {".", ".."} for step in steps):
            raise ValueError("An argument in the path cannot be “.” or “..”, or hold such a step.")
    query = fill(parts["query"], needed=False)
    fixed = dict(parse_qsl(query, keep_blank_values=True))
    pairs = [
        (name, _as_text(each))
        for name, value in in_query.items()
        if name not in fixed and value is not None
        for each in (value if isinstance(value, list) else [value])
    ]
    query = "&".join(filter(None, [query, urlencode(pairs, quote_via=quote)]))
    url = parts["origin"] + "/".join(segments) + (query and f"?{query}")
    if len(url) > MAX_LENGTH:
        raise ValueError(f"The arguments make an address of over {MAX_LENGTH:,} characters.")
    return url


def _as_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value, ensure_ascii=False)
