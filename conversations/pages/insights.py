from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from agents.models import Agent
from agents.pages.editor import header
from conversations.insights import budgets
from conversations.insights.figures import PERIODS, Period
from dashboard.accounts.roles import Can, requires
from dashboard.pages import PageRequest, whole_number


@requires(Can.VIEW_AGENTS)
def of_agent(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    period = Period(whole_number(request.GET.get("days")), agent)
    return render(
        request, "insights/agent.html", {"period": period, "periods": PERIODS, **header(agent)}
    )


@requires(Can.VIEW_AGENTS)
def budget_banner(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    return render(
        request,
        "insights/_budgets.html",
        {"budgets": [(agent, s) for s in budgets.warnings(agent)]},
    )
