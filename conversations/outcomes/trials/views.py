from decimal import Decimal
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.drafts import changes
from agents.drafts.views import header
from agents.models import Agent
from agents.releases import publishing
from agents.releases.forms import SHARES
from agents.releases.models import Trial
from conversations.outcomes.trials.comparing import Comparison, Row
from dashboard.errors import Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, whole_number
from dashboard.web.tags import dollars, duration


def _amount(row: Row, value: float | None) -> str:
    if value is None:
        return "–"
    if row.is_rate:
        return f"{value:.1%}"
    return dollars(Decimal(value)) if row.measure.key == "costUsd" else duration(round(value))


def _signed(row: Row, value: float) -> str:
    size = f"{min(abs(value), 1) * 100:.1f}" if row.is_rate else _amount(row, abs(value))
    return ("−" if value < 0 else "+") + size.removeprefix("under ")


def _shown(row: Row) -> dict[str, Any]:
    shown: dict[str, Any] = {
        "row": row,
        "live": _amount(row, row.live.mean),
        "candidate": _amount(row, row.candidate.mean),
    }
    if interval := row.interval:
        unit = " points" * row.is_rate
        shown["range"] = f"{_signed(row, interval.low)} to {_signed(row, interval.high)}{unit}"
        # On a scale of its own, with no difference in the middle.
        reach = 1.1 * max(abs(interval.low), abs(interval.high)) or 1
        left, right = (50 + 50 * end / reach for end in (interval.low, interval.high))
        shown["bar"] = {"x": round(left), "width": max(1, round(right - left))}
    return shown


@requires(Can.VIEW_AGENTS)
def show(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    named = agent.trials.filter(candidate__number=whole_number(request.GET.get("version")))
    if (trial := named.first() or agent.trials.first()) is None:
        raise Http404
    comparison = Comparison(trial)
    context = {
        "trial": trial,
        "comparison": comparison,
        "rows": [_shown(row) for row in comparison.rows],
        "wider": next((share for share in SHARES if share > trial.share), None),
        "changes": changes.between(trial.live, trial.candidate),
    }
    return render(request, "trials/trial.html", {**context, **header(agent)})


@requires(Can.EDIT_AGENTS)
@require_POST
def change(request: PageRequest, pk: UUID, trial_pk: UUID) -> HttpResponse:
    """A share of 0 stops it, and one of 100 promotes it."""
    trial, actor = get_object_or_404(Trial, agent=pk, pk=trial_pk), request.user.email
    given = request.POST.get("share")
    if given == "0":
        publishing.stop_trial(trial, actor=actor)
    elif 0 < (share := whole_number(given)) <= publishing.EVERYONE:
        publishing.set_share(trial, share, actor=actor)
    else:
        raise Refusal("A share is from 0 to 100.")
    return done(request, trial.get_absolute_url())
