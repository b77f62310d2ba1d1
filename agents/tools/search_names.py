"""What a model calls the search of one index among several."""

import re
from collections.abc import Iterable
from hashlib import sha256

from agents.engine.messages import SEARCH_TOOL

_LONGEST = 64


def name_among_several(index: str, indices: Iterable[str] = ()) -> str:
    """Providers take few characters in a name, so two of `indices` may come out the same.

    Each that lost something then ends in a digest of its own name.
    """
    name = _plain(index)
    is_whole = name == f"{SEARCH_TOOL}_{index}"
    if is_whole or all(other == index or _plain(other) != name for other in indices):
        return name
    return f"{name[: _LONGEST - 9]}_{sha256(index.encode()).hexdigest()[:8]}"


def _plain(index: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", f"{SEARCH_TOOL}_{index}")[:_LONGEST]
