"""A period's figures, from the daily totals."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any

from agents.models import Agent, Version
from conversations.insights.models import Totals
from conversations.insights.totals import COUNTS, percentile
from conversations.models import Source

PERIODS = (7, 30, 90)
# Of imported conversations only the votes are counted: their answers cost nothing here.
_TRAFFIC = {Source.API, Source.SAMPLE, Source.IMPORT}


@dataclass
class Figures:
    counts: Counter[str] = field(default_factory=Counter)
    waits: Counter[str] = field(default_factory=Counter)

    def add(self, row: dict[str, Any]) -> None:
        self.counts.update({name: row[name] for name in COUNTS})
        self.waits.update(row["waits"])

    @property
    def cost(self) -> Any:
        """None, and never 0, when no answer has a known price."""
        return None if self.counts["unpriced"] and not self.counts["cost"] else self.counts["cost"]

    @property
    def median(self) -> int | None:
        return percentile(self.waits, 0.5)

    @property
    def p95(self) -> int | None:
        return percentile(self.waits, 0.95)


@dataclass(frozen=True)
class Bar:
    day: date
    value: Any
    x: int
    y: int
    height: int
    published: str


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    total: Any
    bars: list[Bar]
    # The inbox filter that shows its conversations.
    link: str


_CHARTS: list[tuple[str, str, Callable[[Figures], Any], str]] = [
    ("Conversations", "", lambda f: f.counts["conversations"], ""),
    ("Tokens", "", lambda f: f.counts["tokens"], "sort=tokens"),
    ("Cost", "usd", lambda f: f.cost, "sort=tokens"),
    ("First token, median", "ms", lambda f: f.median, ""),
    ("First token, p95", "ms", lambda f: f.p95, ""),
    ("Failed answers", "", lambda f: f.counts["errors"], "outcome=failed"),
    ("Cache hits", "", lambda f: f.counts["cache_hits"], ""),
    ("Refused requests", "", lambda f: f.counts["refused"], "none"),
    ("Up-votes", "", lambda f: f.counts["up"], "feedback=up"),
    ("Down-votes", "", lambda f: f.counts["down"], "feedback=down"),
]


class Period:
    def __init__(self, days: int, agent: Agent | None = None) -> None:
        self.days = days if days in PERIODS else 30
        self.agent = agent
        self.end = datetime.now(UTC).date()
        self.start = self.end - timedelta(days=self.days - 1)
        self.whole = Figures()
        self.has_samples = self.has_imports = False
        # Previews, rehearsals and judges.
        self.trying = Figures()
        self.by_day: dict[date, Figures] = defaultdict(Figures)
        by_version: dict[tuple[str, Any, int], Figures] = defaultdict(Figures)
        rows = Totals.objects.filter(day__gte=self.start, **self._of_agent())
        for row in rows.values(
            *COUNTS, "waits", "day", "source", "version", "agent", "agent__name"
        ):
            version = (row["agent__name"], row["agent"], row["version"])
            live = row["source"] in _TRAFFIC
            self.has_samples |= row["source"] == Source.SAMPLE
            self.has_imports |= row["source"] == Source.IMPORT
            for figures in (
                [self.whole, self.by_day[row["day"]], by_version[version]]
                if live
                else [self.trying]
            ):
                figures.add(row)
        self.by_version = [
            (*key, by_version[key])
            for key in sorted(by_version, key=lambda k: (k[0], -k[2]))
            if key[2]  # an imported answer may name no version
        ]

    def _of_agent(self) -> dict[str, Agent]:
        return {"agent": self.agent} if self.agent else {}

    @property
    def link(self) -> str:
        return f"agent={self.agent.pk}&" if self.agent else ""

    @property
    def width(self) -> int:
        return 10 * self.days

    def charts(self) -> list[Chart]:
        published: dict[date, list[str]] = defaultdict(list)
        versions = Version.objects.filter(
            created_at__date__gte=self.start - timedelta(days=1), **self._of_agent()
        )
        for name, number, moment in versions.values_list("agent__name", "number", "created_at"):
            published[moment.date()].append(f"{name} v{number}")
        days = [self.start + timedelta(days=n) for n in range(self.days)]
        charts = []
        for title, unit, read, link in _CHARTS:
            values = [read(self.by_day[day]) for day in days]
            heights = [
                max(1, round(52 * value / max(filter(None, values)))) if value else 0
                for value in values
            ]
            bars = [
                Bar(day, value, 10 * n, 60 - height, height, ", ".join(published[day]))
                for n, (day, value, height) in enumerate(zip(days, values, heights, strict=True))
                if height or published[day]
            ]
            charts.append(Chart(title, unit, read(self.whole), bars, link))
        return charts
