from django.db.models import Max, prefetch_related_objects
from django.http import HttpResponse
from django.shortcuts import render

from dashboard.audit.models import Action, Entry, Mention
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, page_number
from dashboard.web.paging import Page


def _agents() -> dict[str, str]:
    """The latest name of each agent in the log, by its ID. Deleted agents are among them."""
    latest = Mention.objects.order_by().values("agent").annotate(last=Max("pk")).values("last")
    return {str(each.agent): each.name for each in Mention.objects.filter(pk__in=latest)}


@requires(Can.ADMINISTER)
def audit_log(request: PageRequest) -> HttpResponse:
    entries, agents = Entry.objects.all(), _agents()
    if action := request.GET.get("action"):
        entries = entries.filter(action=action)
    if agent := request.GET.get("agent"):
        entries = entries.filter(mentions__agent=agent) if agent in agents else entries.none()
    page = Page(entries, page_number(request))
    prefetch_related_objects(page.rows, "mentions")
    context = {"page": page, "actions": Action.choices, "agents": agents.items()}
    return render(request, "audit/log.html", context)
