"""Markdown as a person reads it."""

import html
import re
from collections.abc import Iterable, Iterator
from functools import cache

from markdown_it.token import Token

from dashboard.language import dialect, writing

# Has no width. A word goes on across it when read loosely, and ends at it when read as written.
JOINER = "\u200d"

_parser = cache(dialect.parser)
_CITATION = re.compile(r" ?\[\[\d{1,6}\]\]")
_MARKUP = re.compile(
    r"""(?: ^ | (?=[][<|&*_`~\\!]) ) (?:  # for speed
        (?P<gap> \[\[\d{1,6}\]\] | <br\ ?/?> | \| | ^[\ \t]{0,12}(?:>+|(?:\#{1,6}|[-+*])(?=\ )) )
      | (?P<entity> &\#?\w{2,8}; )
      | (?P<kept> (?<=[a-z0-9])\*(?=[a-z0-9]) | (?<=\d)\*+(?=\d) | (?<=\s)\*(?=\s)
                | (?<=[^\W_])_+(?=[^\W_]) )
      | !?\[(?=[^\[\]\n]*\]\() | \]\((?:[^()\[\n]|\([^()\n]*\))*\)
      | [*_`]+ | ~~ | \\(?=[^\w\s]) )""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)


def as_read(text: str) -> str:
    """For comparing: what the rendered text says, `folded`, without its citation markers."""
    return folded(_CITATION.sub("", "".join(_shown(_parser().parse(text)))))


def _shown(tokens: Iterable[Token]) -> Iterator[str]:
    for token in tokens:
        if token.children:
            yield from _shown(token.children)
        elif token.type == "list_item_open" and token.info:
            yield f" {token.info}{token.markup} "
        elif token.block or token.tag == "br":
            yield f" {token.content} "
        else:
            yield token.content


def folded(text: str) -> str:
    """Without differences of letter case, spacing and typography."""
    # In Turkish, I is the capital of the dotless letter, and İ of the dotted one.
    lower = writing.respelled(text).replace("İ", "i").casefold().replace("ı", "i")
    return " ".join(lower.split())


def without_marks(text: str) -> str:
    """Without Markdown's marks and links' addresses."""
    return _MARKUP.sub(_in_place_of, text)


def blank_marks(text: str) -> str:
    """The same, with every word left in its place, which a parser would not tell."""
    return _MARKUP.sub(lambda mark: _in_place_of(mark).ljust(len(mark[0]), JOINER), text)


def _in_place_of(mark: re.Match[str]) -> str:
    if mark["kept"]:
        return mark[0]
    return html.unescape(mark[0]) if mark["entity"] else " " if mark["gap"] else ""
