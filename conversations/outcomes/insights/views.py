from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from agents.drafts.views import header
from agents.models import Agent
from conversations.outcomes.insights import budgets, report, what_if
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, whole_number


@requires(Can.VIEW_AGENTS)
def of_agent(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    return render(
        request, "insights/agent.html", {**report.context(request, agent), **header(agent)}
    )


@requires(Can.VIEW_AGENTS)
def budget_banner(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    return render(
        request,
        "insights/_budgets.html",
        {"budgets": [(agent, s) for s in budgets.warnings(agent)]},
    )


_LIMITS = {
    "length": "config-max_tokens",
    "depth": "config-thread_depth-max_messages",
    "rate": "config-rate_limit-agent-max_requests",
    "quota": "config-rate_limit-user-max_requests",
}


@requires(Can.VIEW_AGENTS)
def would_have(request: PageRequest, pk: UUID, limit: str) -> HttpResponse:
    if limit not in _LIMITS:
        raise Http404
    agent = get_object_or_404(Agent, pk=pk)
    turns: Any = what_if.users_answers(agent) if limit == "quota" else what_if.last_week(agent)
    value = whole_number(request.GET.get(_LIMITS[limit]))
    if not value:
        return HttpResponse()
    if limit == "length":
        affected = what_if.cut_by_length(turns, value)
    elif limit == "depth":
        affected = what_if.refused_by_depth(turns, value)
    else:
        given = request.GET.get(_LIMITS[limit].replace("max_requests", "window_seconds"))
        replay = what_if.refused_by_quota if limit == "quota" else what_if.refused_by_rate
        affected = replay(turns, value, min(whole_number(given) or 60, 86400))
    context = {"limit": limit, "affected": affected, "total": turns.count()}
    return render(request, "insights/_would_have.html", context)
