"""Fix next, and what was fixed."""

from itertools import islice
from uuid import UUID

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from agents.models import Agent
from conversations.improving.fixes import cases, ranking
from conversations.improving.fixes.models import Fix
from conversations.improving.rehearsals.models import SheetQuestion
from conversations.outcomes.topics import listing
from dashboard.app_settings import retention as retention_settings
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, page_number
from dashboard.web.paging import Page

_TOP, _PAGE = 3, 7
_TABS = {"": "To fix", "fixed": "Fixed", "dismissed": "Dismissed"}


def _agent(given: str) -> Agent | None:
    try:
        return get_object_or_404(Agent, pk=UUID(given)) if given else None
    except ValueError:
        raise Http404 from None


def _fixes(agent: Agent | None) -> QuerySet[Fix]:
    fixes = Fix.objects.filter(agent__deleted_at=None).select_related("agent", "topic")
    return fixes.filter(agent=agent) if agent else fixes


@requires(Can.READ_CONVERSATIONS)
def fix_next(request: PageRequest) -> HttpResponse:
    """A page, or the top three as a part of Overview and Insights."""
    agent = _agent(request.GET.get("agent", ""))
    waiting = cases.proposals().filter(agent=agent) if agent else cases.proposals()
    context: dict[str, object] = {
        "agent": agent,
        "several_agents": agent is None and Agent.objects.count() > 1,
        "private": retention_settings.current().private,
        "proposals": list(waiting[:50]),
    }
    if request.htmx:
        latest = _fixes(agent).exclude(topic=None)[: 10 * _TOP]
        fixed = list(islice((fix for fix in latest if not fix.is_over), _TOP))
        listing.read_typical(fix.topic for fix in fixed)
        top = {"entries": ranking.entries(agent, _TOP), "fixes": fixed}
        return render(request, "fixes/_top.html", {**context, **top})
    show, number = request.GET.get("show", ""), page_number(request)
    if show not in _TABS:
        raise Http404
    needed = number * _PAGE + 1
    rows = (
        _fixes(agent) if show == "fixed" else ranking.entries(agent, needed, dismissed=bool(show))
    )
    on_sheets = SheetQuestion.objects.visible(retention_settings.current()).values("agent")
    with_sheets = Agent.objects.filter(pk__in=on_sheets).order_by("name")
    context["with_sheets"] = with_sheets.filter(pk=agent.pk) if agent else with_sheets
    page = Page[object](rows, number, _PAGE)
    listing.read_typical(row.topic for row in page if isinstance(row, Fix))
    context |= {"page": page, "show": show, "tabs": _TABS}
    return render(request, "fixes/next.html", context)
