"""A PDF's letters, and how those of Arabic and Hebrew are put back into the order of reading.

PDFium turns some words of these scripts round and not others, and makes up spaces between their
letters. Only the letters' places on the page can be trusted.
"""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterator
from itertools import filterfalse, groupby
from typing import NamedTuple

import regex

from agents.knowledge.readers.layout import RIGHT_TO_LEFT

# It lengthens the join of two letters to justify a line, and a file may give it no name.
STROKE = "\N{ARABIC TATWEEL}"
# In a line that has been turned round.
_LEFT_TO_RIGHT = regex.compile(
    r"%?\d(?:[.,:/٫٬-]?\d)*(?![\p{Latin}\d])|[\p{Latin}\d](?:[ .,:/@_&=?'-]{0,3}[\p{Latin}\d])*"
)
_QUOTED = regex.compile(r"[\p{Arabic}\p{Hebrew}\p{M}](?:\P{Latin}*[\p{Arabic}\p{Hebrew}])?")
_IN_ORDER = re.compile("ل[اأإآ]|ا?لله")
# Files disagree on whether a bracket is named by its shape or by its meaning.
_BACKWARDS = re.compile(r"(?<!\S)[)\]»](?=\w)|(?<=[^\s(\[«])[(\[«](?![^\s.,:;!،؛؟])")
_MIRRORED = str.maketrans("()[]«»", ")(][»«")
# Between two words, as a share of the font's size.
_NARROWEST_GAP = 0.15


class Letter(NamedTuple):
    text: str
    left: float
    right: float
    y: float
    size: float
    # The space before it, and whether that is in the file or inferred from a gap.
    space: str
    typed: bool


def as_placed(letters: list[Letter], space: float) -> Iterator[Letter]:
    """Each line that has Arabic or Hebrew goes from left to right, with spaces where it has gaps.

    `space` is the width of the page's narrowest typed space, as a share of the font's size.
    """
    narrowest = min(max(0.6 * space, _NARROWEST_GAP), 0.4)
    for line in _lines(letters):
        if RIGHT_TO_LEFT.search("".join(letter.text for letter in line)):
            yield from _spaced(_with_marks(list(_ligatures(line))), narrowest)
        else:
            yield from line


def as_read(letters: list[Letter]) -> str:
    """The text of letters that `as_placed` gave, in the order in which it is read."""
    placed = "".join(
        letter.space + (letter.text[::-1] if RIGHT_TO_LEFT.search(letter.text) else letter.text)
        for letter in letters
    )
    if 2 * len(RIGHT_TO_LEFT.findall(placed)) > sum(map(str.isalpha, placed)):
        text = _turned(placed)
    else:
        text = _QUOTED.sub(lambda found: _turned(found[0]), placed)
    return re.sub(rf"{STROKE}+(?=\w)", "", text)


def _turned(placed: str) -> str:
    text = _LEFT_TO_RIGHT.sub(lambda found: found[0][::-1], placed[::-1])
    return _BACKWARDS.sub(lambda found: found[0].translate(_MIRRORED), text)


def _is_mark(letter: Letter) -> bool:
    return all(unicodedata.category(each) == "Mn" for each in letter.text)


def _lines(letters: list[Letter]) -> Iterator[list[Letter]]:
    line: list[Letter] = []
    first = None
    for letter in letters:
        if not _is_mark(letter):
            if first and abs(letter.y - first.y) > 0.6 * max(letter.size, first.size):
                # A line may open with a mark, where marks are drawn before their letters.
                end, middle = len(line), (first.y + letter.y) / 2
                while _is_mark(line[end - 1]) and (line[end - 1].y > middle) == (letter.y > middle):
                    end -= 1
                yield line[:end]
                line, first = line[end:], None
            first = first or letter
        line.append(letter)
    yield line


def _ligatures(line: list[Letter]) -> Iterator[Letter]:
    """The letters of one glyph share a box, and PDFium gives most of them backwards."""
    for _, group in groupby(line, lambda letter: (letter.left, letter.right, letter.y)):
        shared = list(group)
        text = "".join(letter.text for letter in shared)
        if len(shared) > 1 and RIGHT_TO_LEFT.search(text) and not _IN_ORDER.fullmatch(text):
            text = text[::-1]
        yield shared[0]._replace(text=text)


def _with_marks(line: list[Letter]) -> list[Letter]:
    """From left to right, with each vowel mark joined to the letter that it stands over or under."""
    bases = sorted(filterfalse(_is_mark, line), key=lambda each: (each.left, each.right))
    edges = [base.left for base in bases]
    for mark in filter(_is_mark, line if bases else []):
        at = max(0, bisect(edges, (mark.left + mark.right) / 2) - 1)
        bases[at] = bases[at]._replace(text=bases[at].text + mark.text)
    return bases


def _spaced(line: list[Letter], narrowest: float) -> Iterator[Letter]:
    reached, was_typed = line[0].right if line else 0, False
    for letter in line:
        gap = (letter.left - reached) / letter.size
        # A typed space may be noted on the letter at either side of it.
        typed = gap > narrowest and (gap < 0.9 or letter.typed or was_typed)
        yield letter._replace(space=" " if gap > narrowest else "", typed=typed)
        reached, was_typed = max(reached, letter.right), letter.typed
