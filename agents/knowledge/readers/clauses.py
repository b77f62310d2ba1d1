"""Works out the numbers of a Word document's clauses and headings, which the file does not hold.

The file has only rules for counting. They are in section 17.9 of ECMA-376, part 1.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from agents.knowledge.readers import numerals

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_DEPTHS = range(9)
_MAX_BASED_ON = 20
_MAX_PATTERN = 100
_OFF = {"0", "false", "off"}


@dataclass(frozen=True)
class _Level:
    start: int = 1
    numerals: str = "decimal"
    # Such as "%1.%2", where "%1" stands for the count of the first level.
    pattern: str = ""
    # It starts again after an item of any of the first so many levels.
    restarts_after: int = len(_DEPTHS)
    all_in_digits: bool = False
    paragraph_style: str = ""


@dataclass
class _Progress:
    """By depth. Lists that share a definition share this too, and so continue each other."""

    counts: dict[int, int] = field(default_factory=dict)
    # The numbers of the latest item, and of the items that it lies under.
    numbers: dict[int, str] = field(default_factory=dict)


@dataclass
class _List:
    levels: dict[int, _Level]
    progress: _Progress
    # The depths that start again at this list's first item of that depth.
    restarting: set[int]

    def next_number(self, depth: int) -> str:
        """A clause "(b)" under "7.2" is "7.2(b)", which is how people cite it and ask for it."""
        self._count(depth)
        above = {at: number for at, number in self.progress.numbers.items() if at < depth}
        number, parent = self._shown(depth), above[max(above)] if above else ""
        if self._level(depth).pattern == f"(%{depth + 1})" and re.search(r"[\w)]\.?$", parent):
            number = parent.rstrip(".") + number
        self.progress.numbers = above | {depth: number}
        return number

    def _level(self, depth: int) -> _Level:
        return self.levels.get(depth) or _Level()

    def _count(self, depth: int) -> None:
        counts = self.progress.counts
        for above in range(depth):
            counts.setdefault(above, self._level(above).start)
        if depth in self.restarting:
            self.restarting.remove(depth)
            counts.pop(depth, None)
        counts[depth] = counts.get(depth, self._level(depth).start - 1) + 1
        for below in _DEPTHS[depth + 1 :]:
            if depth < self._level(below).restarts_after:
                counts.pop(below, None)

    def _shown(self, depth: int) -> str:
        level = self._level(depth)

        def spelled(found: re.Match[str]) -> str:
            named = self._level(at := int(found[1]) - 1)
            in_digits = level.all_in_digits and named.numerals != "decimalZero"
            style = "decimal" if in_digits else named.numerals
            return numerals.spelled(self.progress.counts.get(at, named.start), style)

        return re.sub("%([1-9])", spelled, level.pattern).strip()


def numbered(document: Any, numbering: Any, styles: Any) -> Iterator[tuple[Any, str]]:
    """Each paragraph that Word numbers, with its number. The arguments are the parts' XML."""
    by_id = {style.get(f"{_W}styleId"): style for style in styles.iter(f"{_W}style")}
    if not (lists := _lists(numbering, by_id)):
        return
    for paragraph in list(document.iter(f"{_W}p")):
        list_id, depth, style_ids = _place(paragraph, by_id)
        if (within := lists.get(list_id)) is None or not _is_shown(paragraph):
            continue
        if depth is None:
            linked = {level.paragraph_style: at for at, level in within.levels.items()}
            depth = next((linked[each] for each in style_ids if each in linked), 0)
        if depth in within.levels:
            number = within.next_number(depth)
            if within.levels[depth].numerals != "bullet":
                yield paragraph, number


def _find(element: Any, path: str) -> Any:
    return None if element is None else element.find(_W + path.replace("/", f"/{_W}"))


def _value(element: Any, path: str) -> str:
    found = _find(element, path)
    return "" if found is None else str(found.get(f"{_W}val", ""))


def _is_on(element: Any, path: str) -> bool:
    return _find(element, path) is not None and _value(element, path) not in _OFF


def _whole(text: str | None, otherwise: int) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 10 else otherwise


def _is_shown(paragraph: Any) -> bool:
    """A text box is in the file twice, and is read from its fallback."""
    mark = _find(paragraph, "pPr/rPr")
    is_hidden = _is_on(mark, "vanish") and paragraph.find(f".//{_W}t") is None
    if is_hidden or _is_on(mark, "del") or _is_on(mark, "moveFrom"):
        return False
    rows = paragraph.iterancestors(f"{_W}tr")
    in_deleted_row = any(_is_on(row, "trPr/del") for row in rows)
    return not in_deleted_row and next(paragraph.iterancestors("{*}Choice"), None) is None


def _place(paragraph: Any, styles: dict[str, Any]) -> tuple[str, int | None, list[str]]:
    """Its list and its depth, which may come from a style, and its styles, the nearest first."""
    holders, style_ids = [paragraph], list[str]()
    style_id = _value(paragraph, "pPr/pStyle")
    while style_id in styles and len(style_ids) < _MAX_BASED_ON:
        holders.append(styles[style_id])
        style_ids.append(style_id)
        style_id = _value(styles[style_id], "basedOn")
    depth = ""
    for holder in holders:
        depth = depth or _value(holder, "pPr/numPr/ilvl")
        if list_id := _value(holder, "pPr/numPr/numId"):
            return list_id, _whole(depth, 0) if depth else None, style_ids
    return "", None, style_ids


def _lists(numbering: Any, styles: dict[str, Any]) -> dict[str, _List]:
    definitions = {
        each.get(f"{_W}abstractNumId"): each for each in numbering.iterfind(f"{_W}abstractNum")
    }
    defined = {key: _levels(each.findall(f"{_W}lvl")) for key, each in definitions.items()}
    links = {key: _value(each, "numStyleLink") for key, each in definitions.items()}
    uses = {each.get(f"{_W}numId"): each for each in numbering.iterfind(f"{_W}num")}
    keys = {list_id: _value(use, "abstractNumId") for list_id, use in uses.items()}
    progress: dict[str, _Progress] = defaultdict(_Progress)
    lists = {}
    for list_id, use in uses.items():
        key = keys[list_id]
        if style_id := links.get(key):
            key = keys.get(_value(styles.get(style_id), "pPr/numPr/numId"), key)
        levels = defined.get(key, {}) | _levels(use.findall(f"{_W}lvlOverride/{_W}lvl"))
        restarting = set()
        for override in use.iterfind(f"{_W}lvlOverride"):
            depth = _whole(override.get(f"{_W}ilvl"), 0)
            if depth in levels and (start := _value(override, "startOverride")):
                levels[depth] = replace(levels[depth], start=_whole(start, 1))
                restarting.add(depth)
        lists[list_id] = _List(levels, progress[key], restarting)
    return lists


def _levels(elements: list[Any]) -> dict[int, _Level]:
    levels = {
        _whole(element.get(f"{_W}ilvl"), position): _Level(
            start=_whole(_value(element, "start"), 1),
            numerals=_value(element, "numFmt") or "decimal",
            pattern=_value(element, "lvlText")[:_MAX_PATTERN],
            restarts_after=_whole(_value(element, "lvlRestart"), len(_DEPTHS)),
            all_in_digits=_is_on(element, "isLgl"),
            paragraph_style=_value(element, "pStyle"),
        )
        for position, element in enumerate(elements)
    }
    return {depth: level for depth, level in levels.items() if depth in _DEPTHS}
