"""Lays out a chart of days. Across is in percent and down in pixels, so text never shrinks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from conversations.insights.figures import Period
from dashboard.web.tags import figure

_TOP, _BASE = 24, 184
_MOST_DATES = 8
# The share of the width that a publish's label needs on a phone.
_LABEL_WIDTH = 0.14

Value = int | Decimal | None


@dataclass(frozen=True)
class Series:
    name: str
    # Its colour's class.
    kind: str
    values: Mapping[date, Value]


@dataclass(frozen=True)
class Block:
    kind: str
    y: str
    height: str


@dataclass(frozen=True)
class Column:
    day: date
    x: str
    middle: str
    bar_x: str
    blocks: list[Block]
    # Each series with its value in words.
    readings: list[tuple[Series, str]]
    query: str
    published: str
    flag: str
    # Empty, "major", or "minor" for a date that a narrow chart leaves out.
    dated: str


@dataclass(frozen=True)
class Plot:
    title: str
    series: list[Series]
    ticks: list[tuple[int, str]]
    columns: list[Column]
    column_width: str
    bar_width: str
    top: int = _TOP
    base: int = _BASE
    height: int = _BASE - _TOP

    @property
    def headings(self) -> str:
        return "|".join(["Day", *(each.name for each in self.series), "Published"])


def draw(period: Period, title: str, unit: str, series: list[Series]) -> Plot:
    most = max(sum(float(each.values.get(day) or 0) for each in series) for day in period.dates)
    step = _step(most, whole=unit != "usd")
    steps = max(1, math.ceil(round(most / step, 6)))
    scale = (_BASE - _TOP) / (steps * step)
    width, every = 1 / period.days, math.ceil(period.days / _MOST_DATES)
    flags = _flags(period)
    columns = []
    for n, day in enumerate(period.dates):
        ago = period.days - 1 - n
        nothing = None if unit == "ms" else 0
        columns.append(
            Column(
                day=day,
                x=_across(n * width),
                middle=_across((n + 0.5) * width),
                bar_x=_across((n + 0.15) * width),
                blocks=_stack(series, day, scale),
                readings=[(each, figure(each.values.get(day, nothing), unit)) for each in series],
                query=period.query(day),
                published=period.published_on(day),
                flag=flags.get(day, ""),
                dated="" if ago % every else "minor" if ago % (2 * every) else "major",
            )
        )
    ticks = [(round(_BASE - n * step * scale), _tick(n * step, unit)) for n in range(steps + 1)]
    return Plot(title, series, ticks, columns, _across(width), _across(0.7 * width))


def _stack(series: list[Series], day: date, scale: float) -> list[Block]:
    blocks, y = [], float(_BASE)
    for each in series:
        if (value := float(each.values.get(day) or 0)) > 0:
            height = max(1.5, value * scale)
            y -= height
            blocks.append(Block(each.kind, f"{y:.1f}", f"{height:.1f}"))
    return blocks


def _flags(period: Period) -> dict[date, str]:
    """The newest publishes are named first, and others where there is room."""
    flags: dict[date, str] = {}
    if len({name for each in period.published.values() for name, _ in each}) > 1:
        # A number would not say whose version it is.
        return flags
    for day in sorted(period.published, reverse=True):
        if not flags or (min(flags) - day).days >= _LABEL_WIDTH * period.days:
            flags[day] = f"v{period.published[day][-1][1]}"
    return flags


def _step(most: float, *, whole: bool) -> float:
    """A round distance between ticks, of which four reach `most`."""
    least = max(most / 4, 1 if whole else 0.0001) if most else 1
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _tick(value: float, unit: str) -> str:
    if unit == "ms":
        return f"{value / 1000:g} s"
    size, suffix = next(
        (each for each in ((10**9, "B"), (10**6, "M"), (1000, "k")) if value >= each[0]), (1, "")
    )
    if unit == "usd":
        return (
            f"${value:.2f}"
            if 0 < value < 1 and round(value, 6) == round(value, 2)
            else f"${value / size:g}{suffix}"
        )
    return f"{value / size:g}{suffix}"


def _across(share: float) -> str:
    return f"{100 * share:.2f}%"
