"""What the Overview and an agent's Insights both show."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import Count
from django.http import HttpRequest
from django.utils.text import slugify

from agents.models import Agent
from conversations.models import Conversation, Resolution
from conversations.outcomes.helped import agreement, estimating, to_check
from conversations.outcomes.insights import handover_totals, plots
from conversations.outcomes.insights.figures import PERIODS, Chart, Period
from dashboard.app_settings import retention
from dashboard.web.pages import whole_number

# The rest of the figures are folded away.
_FIRST_FEW = 4
# With more conversations in the period, counting those that are still stored would slow the page.
_MOST_COUNTED = 20_000
_MEANINGS = {
    Resolution.CONFIRMED: "By a vote, thanks or a verdict",
    Resolution.ASSUMED: "Answered, then left quietly",
    Resolution.UNRESOLVED: "Left without a good answer",
    Resolution.HANDED_OVER: "Asked for or passed to a person",
}


@dataclass(frozen=True)
class Outcome:
    series: plots.Series
    meaning: str
    count: int
    # How many of them its link opens. None if they are too many to count.
    stored: int | None = None


def context(request: HttpRequest, agent: Agent | None = None) -> dict[str, Any]:
    period = Period(whole_number(request.GET.get("days")), agent)
    stored = _stored(period)
    outcomes = _outcomes(period, stored)
    asked_for = request.GET.get("chart")
    charts = period.charts(drawn=lambda title: slugify(title) == asked_for)
    opened = next((c for c in charts if slugify(c.title) == asked_for), None)
    now, before = period.whole.percent_helped, period.before.percent_helped
    history = Conversation.objects.visible(retention.current()).history()
    return {
        "period": period,
        "periods": PERIODS,
        "has_traffic": any(period.whole.counts.values()) or period.follows_traffic(),
        "has_history": (history.filter(agent=agent) if agent else history).exists,
        "private": retention.current().private,
        "outcomes": outcomes,
        "opens_fewer": any(each.stored is None or each.stored < each.count for each in outcomes),
        "helped": estimating.estimate(agent, period.began),
        "can_check": lambda: to_check.may_have_any(agent),
        "agreement": agreement.by_agent(agent),
        "change": None if now is None or before is None else now - before,
        "plot": plots.draw(period, "Conversations by day", "", [o.series for o in outcomes]),
        "handovers": handover_totals.figures_of(period),
        "first_charts": charts[:_FIRST_FEW],
        "more_charts": charts[_FIRST_FEW:],
        "opened": opened,
        "opened_plot": opened and _plot_of(opened, period),
    }


def _stored(period: Period) -> Counter[str | None] | None:
    """By resolution. Totals also count conversations that have gone, or were never stored."""
    if max(period.whole.counts["conversations"], period.whole.judged) > _MOST_COUNTED:
        return None
    rows = Conversation.objects.visible(retention.current()).counted()
    rows = (rows.filter(agent=period.agent) if period.agent else rows).filter(
        created_at__gte=period.began, created_at__lt=period.calendar.end_of(period.end)
    )
    return Counter(dict(rows.values_list("resolution").annotate(Count("pk"))))


def _outcomes(period: Period, stored: Counter[str | None] | None) -> list[Outcome]:
    def opened_by(resolution: str | None) -> int | None:
        return None if stored is None else stored[resolution]

    outcomes = []
    for kind, meaning in _MEANINGS.items():
        values = {day: period.by_day[day].counts[kind] for day in period.dates}
        series = plots.Series(kind.label, kind.value, values)
        outcomes.append(Outcome(series, meaning, period.whole.counts[kind], opened_by(kind)))
    if period.whole.unjudged:
        values = {day: period.by_day[day].unjudged for day in period.dates}
        series = plots.Series("Not known", "none", values)
        meaning = "Going on, or never analysed"
        outcomes.append(Outcome(series, meaning, period.whole.unjudged, opened_by(None)))
    return outcomes


def _plot_of(chart: Chart, period: Period) -> plots.Plot:
    values: dict[date, plots.Value] = {bar.day: bar.value for bar in chart.bars}
    if chart.unit == "usd":
        # A day of unknown cost has no bar, and must not be read as free.
        values = {day: period.by_day[day].cost for day in period.dates}
    series = plots.Series(chart.title, "plain", values)
    return plots.draw(period, f"{chart.title} by day", chart.unit, [series])
