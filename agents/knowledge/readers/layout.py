"""Puts a PDF page's scattered text in reading order, as paragraphs, headings and tables."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from statistics import mean

import regex

from agents.knowledge.readers import markup

# Stands for a hyphen at the end of a line, until the whole text shows whether the word has one.
BREAK = "\xad"
_MARK = r"[•◦▪■●○·*–-]|\(?(?:\d{1,2}(?:\.\d+)*|[a-z])[.)]|\[[x ]\]"
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}ー、。，]")
RIGHT_TO_LEFT = regex.compile(r"[\p{Arabic}\p{Hebrew}]")
_SENTENCE_END = regex.compile(r"\p{Sentence_Terminal}(?!\d)")


@dataclass
class Run:
    """Text on one line with no wide gap. `y` is its baseline, downwards; `order` is as drawn."""

    text: str
    left: float
    right: float
    y: float
    size: float
    order: int


Line = list[Run]
Span = tuple[float, float]


def lines_of(runs: Iterable[Run]) -> list[Line]:
    lines: list[Line] = []
    for run in sorted(runs, key=lambda run: run.y):
        if lines and run.y - lines[-1][0].y < 0.45 * min(run.size, lines[-1][0].size):
            lines[-1].append(run)
        else:
            lines.append([run])
    return [_mended(line) for line in lines]


def _mended(line: Line) -> Line:
    """Drops what is drawn twice to look bold, and joins a bullet or a label to its text."""
    runs: Line = []
    for run in sorted(line, key=lambda run: run.left):
        last = runs[-1] if runs else None
        if last is None:
            runs.append(run)
        elif run.text == last.text and run.left - last.left < 0.3 * run.size:
            continue
        elif (
            (gap := (run.left - last.right) / run.size) < 0.4
            or (gap < 3 and re.fullmatch(_MARK, last.text))
            or (last.text.endswith(":") and run.order < 0)
        ):
            text = _in_order([last, run], "" if abs(gap) < 0.1 else " ")
            size = max(last, run, key=lambda each: len(each.text)).size
            runs[-1] = replace(last, text=text, right=max(last.right, run.right), size=size)
        else:
            runs.append(run)
    return runs


def _in_order(line: Line, between: str) -> str:
    return between.join(run.text for run in line[:: -1 if _is_right_to_left(line) else 1])


def as_markdown(lines: list[Line], body_size: float) -> str:
    return "\n\n".join(filter(None, _blocks(lines, body_size)))


def _blocks(lines: list[Line], body_size: float) -> Iterator[str]:
    plain: list[Line] = []
    at = 0
    while at < len(lines):
        band = _band(lines, at, even=False)
        if not (gutter := _gutter_in_prose(band)):
            band = _without_last_words(_band(lines, at, even=True))
        if len(band) < 2 or len(spans := _spans(chain(*band))) < 2:
            plain.append(lines[at])
            at += 1
            continue
        at += len(band)
        above = len(plain) - _head_start(plain, band[0], spans)
        yield from _paragraphs(plain[:above], body_size)
        band, plain = plain[above:] + band, []
        if gutter:
            columns = _sides(list(chain(*band)), gutter)
            for column in columns[:: -1 if _is_right_to_left(chain(*band)) else 1]:
                yield from _blocks(lines_of(column), body_size)
        else:
            yield markup.table(_cells(band))
    yield from _paragraphs(plain, body_size)


def _is_right_to_left(runs: Iterable[Run]) -> bool:
    text = "".join(run.text for run in runs)
    return 2 * len(RIGHT_TO_LEFT.findall(text)) > sum(map(str.isalpha, text))


def _spans(runs: Iterable[Run], known: Iterable[Span] = ()) -> list[Span]:
    """The stretches across the page that hold text. Between them are gutters."""
    spans: list[Span] = []
    for left, right in sorted([*known, *((run.left, run.right) for run in runs)]):
        if spans and left < spans[-1][1] + 3:
            spans[-1] = spans[-1][0], max(right, spans[-1][1])
        else:
            spans.append((left, right))
    return spans


def _band(lines: list[Line], start: int, even: bool) -> list[Line]:
    """The lines from here on that share a gutter, or if `even`, all their gutters."""
    band, spans = [lines[start]], _spans(lines[start])
    for line in lines[start + 1 : start + 300]:
        wider, drop = _spans(line, spans), (line[0].y - band[-1][0].y) / line[0].size
        if (
            len(wider) < (max(2, len(spans)) if even else 2)
            or drop > (0.9 if len(spans) < 2 else 3.5 if even else 5)
            or (even and line[0].size > 1.15 * max(run.size for run in band[0]))
        ):
            break
        band.append(line)
        spans = wider
    return band


def _without_last_words(band: list[Line]) -> list[Line]:
    """A short line under a table fits its first column, but is not a row."""
    edge = _spans(chain(*band))[0][1]
    while len(band) > 1 and band[-1][-1].right <= edge:
        if band[-1][0].y - band[-2][0].y < 1.3 * band[-1][0].size:
            break
        band = band[:-1]
    return band


def _head_start(above: list[Line], below: Line, spans: list[Span]) -> int:
    """How many of the lines above belong to the columns, since a later one begins higher up."""
    lines = 0
    for count, line in enumerate(above[:-7:-1], 1):
        if below[0].y - line[0].y > 3 * line[0].size or len(_spans(line, spans)) != len(spans):
            break
        if any(abs(line[-1].left - left) < 2 for left, _ in spans[1:]):
            lines = count
        below = line
    return lines


def _sides(runs: list[Run], edge: float) -> list[list[Run]]:
    return [[run for run in runs if run.left < edge], [run for run in runs if run.left >= edge]]


def _gutter_in_prose(band: list[Line]) -> float | None:
    """Where to cut the band in two, if it is columns of prose and not a table."""
    runs = list(chain(*band))
    spans = _spans(runs)
    for (_, end), (start, _) in pairwise(spans[:4]):
        sides = _sides(runs, edge := (end + start) / 2)
        drawn = [run.left < edge for run in sorted(runs, key=lambda run: run.order)]
        crossings = sum(one != other for one, other in pairwise(drawn))
        if crossings == 1 and all(map(_has_sentences, sides)):
            return edge
        # A table's wrapped cells flow too, but are drawn one by one, and so cross now and then.
        if crossings >= 1.5 * min(map(len, sides)) and all(map(_flows, sides)):
            return edge
    return None


def _words(text: str) -> float:
    return len(text.split()) + len(_UNSPACED.findall(text)) / 2


def _has_sentences(runs: list[Run]) -> bool:
    return mean(_words(run.text) for run in runs) >= 3 or _flows(runs)


def _flows(runs: list[Run]) -> bool:
    """Whether sentences run on from one line to the next."""
    texts = [run.text for run in runs]
    run_on = sum(
        not _SENTENCE_END.match(line[-1]) and after[0].isalpha() and not after[0].isupper()
        for line, after in pairwise(texts)
    )
    return (
        run_on >= max(1, 0.3 * (len(texts) - 1))
        and mean(map(_words, texts)) >= 2
        and any(map(_SENTENCE_END.search, texts))
    )


def _cells(band: list[Line]) -> list[list[str]]:
    lefts = [left for left, _ in _spans(chain(*band))]

    def column(run: Run) -> int:
        return bisect_right(lefts, run.left) - 1

    # Most programs draw a table cell by cell, which shows the lines that are one cell.
    rows: list[Line] = []
    for run in sorted(chain(*band), key=lambda run: run.order):
        if rows:
            last, lowest = rows[-1][-1], max(each.y for each in rows[-1])
            wraps = column(run) == column(last) and run.y - last.y < 1.5 * run.size
            if wraps or run.y < lowest + 0.5 * run.size:
                rows[-1].append(run)
                continue
        rows.append([run])
    if len(rows) < 2 or any(
        min(run.y for run in below) <= max(run.y for run in above)
        for above, below in pairwise(rows)
    ):
        rows = band
    table = [[""] * len(lefts) for _ in rows]
    for cells, row in zip(table, rows, strict=True):
        for run in row:
            cells[column(run)] = _run_on(cells[column(run)], run.text)
    return table


def _run_on(text: str, more: str) -> str:
    if not text or text.endswith(BREAK) or (_UNSPACED.match(text[-1]) and _UNSPACED.match(more)):
        return text + more
    if re.fullmatch(r"\w[-‐]", text[-2:]):
        return text[:-1] + BREAK + more
    return f"{text} {more}"


def _paragraphs(lines: list[Line], body_size: float) -> Iterator[str]:
    runs = [
        replace(
            max(line, key=lambda run: len(run.text)),
            text=_in_order(line, " "),
            left=line[0].left,
            right=line[-1].right,
        )
        for line in lines
    ]
    widest = max((run.right - run.left for run in runs), default=0)
    text, last = "", None
    for run in runs:
        drop = (run.y - last.y) / run.size if last else 0
        width = last.right - last.left if last else 0
        goes_on = run.text[0].islower() and (text.endswith("-") or width > 0.5 * widest)
        if last is None or abs(run.size / last.size - 1) > 0.1 or drop > (2.5 if goes_on else 1.75):
            yield _headed(text, last, body_size)
            text = run.text
        elif not re.match(rf"(?:{_MARK}) ", run.text) and (
            goes_on or width > max(0.85 * widest, 15 * last.size)
        ):
            text = _run_on(text, run.text)
        else:
            text += f"\n{run.text}"
        last = run
    yield _headed(text, last, body_size)


def _headed(text: str, last: Run | None, body_size: float) -> str:
    if last and last.size > 1.15 * body_size and len(text) < 150:
        return f"{'#' if last.size > 1.55 * body_size else '##'} {markup.one_line(text)}"
    return re.sub(r"(?m)^[•◦▪■●○] *", "- ", text)
