"""Marks the words that differ between two texts."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

_WORDS = re.compile(r"[\u3040-\u9fff]|[^\W\u3040-\u9fff]+(?:[,.'’]\w+)*|\s+|.")
# Matching takes time in the square of the length. A larger rewrite is shown as replaced whole.
_MAX_PAIRS = 4_000_000


class Piece(NamedTuple):
    kind: Literal["same", "removed", "added"]
    text: str


def compare(before: str, after: str) -> list[Piece]:
    pieces: list[Piece] = []
    for old, new in _blocks(before.splitlines(keepends=True), after.splitlines(keepends=True)):
        for removed, added in [(old, new)] if old == new else _changed_words(old, new):
            if removed == added:
                pieces.append(Piece("same", added))
            else:
                pieces += [Piece("removed", removed), Piece("added", added)]
    return [piece for piece in pieces if piece.text]


def _changed_words(before: str, after: str) -> list[tuple[str, str]]:
    """Changes that only a space separates read better as one."""
    blocks: list[tuple[str, str]] = []
    for old, new in _blocks(_WORDS.findall(before), _WORDS.findall(after)):
        if old != new and len(blocks) > 1 and blocks[-1] == (" ", " "):
            blocks.pop()
            earlier_old, earlier_new = blocks.pop()
            old, new = f"{earlier_old} {old}", f"{earlier_new} {new}"
        blocks.append((old, new))
    return blocks


def _blocks(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[str, str]]:
    if len(old) * len(new) > _MAX_PAIRS:
        yield "".join(old), "".join(new)
        return
    for _, a, b, c, d in SequenceMatcher(None, old, new).get_opcodes():
        yield "".join(old[a:b]), "".join(new[c:d])
