"""Marks the words that differ between two texts."""

import html
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby, islice
from typing import Literal, NamedTuple

import regex
from django.utils.html import escape
from django.utils.safestring import SafeString

from dashboard.language.markdown import TAG
from dashboard.language.writing import UNSPACED

_WORDS = regex.compile(rf"[^\W{UNSPACED}]+(?:[,.'’٫٬][^\W{UNSPACED}]+)*|\s+|\X")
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


def compare_html(
    before: SafeString, after: SafeString, *, if_shared: float = 0
) -> tuple[SafeString, SafeString]:
    """Each side of two sanitised texts, with the words marked that the other lacks.

    Nothing is marked if less than `if_shared` of their text is common to both.
    """
    old, new = TAG.split(before), TAG.split(after)
    pieces = compare(*("".join(map(html.unescape, side[::2])) for side in (old, new)))
    sizes = [(piece.kind, len("".join(piece.text.split()))) for piece in pieces]
    shared = 2 * sum(size for kind, size in sizes if kind == "same")
    if shared < if_shared * (shared + sum(size for kind, size in sizes if kind != "same")):
        return before, after
    return _marked(old, pieces, "removed", "del"), _marked(new, pieces, "added", "ins")


def _marked(side: list[str], pieces: list[Piece], kind: str, tag: str) -> SafeString:
    """A mark never crosses a tag, so each text between two tags takes its share of the pieces."""
    letters = (
        (p.kind == kind, letter) for p in pieces if p.kind in {kind, "same"} for letter in p.text
    )
    for position in range(0, len(side), 2):
        runs = groupby(
            islice(letters, len(html.unescape(side[position]))), key=lambda pair: pair[0]
        )
        texts = [(changed, escape("".join(letter for _, letter in run))) for changed, run in runs]
        side[position] = "".join(
            f"<{tag}>{text}</{tag}>" if changed and text.strip() else text
            for changed, text in texts
        )
    return SafeString("".join(side))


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
