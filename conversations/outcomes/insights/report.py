"""What the Overview and an agent's Insights both show."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.http import HttpRequest
from django.utils.text import slugify

from agents.models import Agent
from conversations.models import Resolution
from conversations.outcomes.insights import plots
from conversations.outcomes.insights.figures import PERIODS, Chart, Period
from dashboard.app_settings import retention
from dashboard.web.pages import whole_number

# The rest of the figures are folded away.
_FIRST_FEW = 4
_MEANINGS = {
    Resolution.CONFIRMED: "Voted up, or said it helped",
    Resolution.ASSUMED: "Answered, then left quietly",
    Resolution.UNRESOLVED: "Left without a good answer",
    Resolution.HANDED_OVER: "Asked for a person",
}


@dataclass(frozen=True)
class Outcome:
    series: plots.Series
    meaning: str
    count: int


def context(request: HttpRequest, agent: Agent | None = None) -> dict[str, Any]:
    period = Period(whole_number(request.GET.get("days")), agent)
    outcomes = _outcomes(period)
    asked_for = request.GET.get("chart")
    charts = period.charts(drawn=lambda title: slugify(title) == asked_for)
    opened = next((c for c in charts if slugify(c.title) == asked_for), None)
    now, before = period.whole.percent_helped, period.before.percent_helped
    return {
        "period": period,
        "periods": PERIODS,
        "has_traffic": any(period.whole.counts.values()) or period.follows_traffic(),
        "private": retention.current().private,
        "outcomes": outcomes,
        "change": None if now is None or before is None else now - before,
        "plot": plots.draw(period, "Conversations by day", "", [o.series for o in outcomes]),
        "first_charts": charts[:_FIRST_FEW],
        "more_charts": charts[_FIRST_FEW:],
        "opened": opened,
        "opened_plot": opened and _plot_of(opened, period),
    }


def _outcomes(period: Period) -> list[Outcome]:
    outcomes = []
    for kind, meaning in _MEANINGS.items():
        values = {day: period.by_day[day].counts[kind] for day in period.dates}
        series = plots.Series(kind.label, kind.value, values)
        outcomes.append(Outcome(series, meaning, period.whole.counts[kind]))
    if period.whole.unjudged:
        values = {day: period.by_day[day].unjudged for day in period.dates}
        series = plots.Series("Not known", "none", values)
        outcomes.append(Outcome(series, "Going on, or not analysed", period.whole.unjudged))
    return outcomes


def _plot_of(chart: Chart, period: Period) -> plots.Plot:
    values: dict[date, plots.Value] = {bar.day: bar.value for bar in chart.bars}
    if chart.unit == "usd":
        # A day of unknown cost has no bar, and must not be read as free.
        values = {day: period.by_day[day].cost for day in period.dates}
    series = plots.Series(chart.title, "plain", values)
    return plots.draw(period, f"{chart.title} by day", chart.unit, [series])
