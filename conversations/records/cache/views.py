"""The cache's panel in the agent editor."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.models import Agent
from conversations.records.cache import answer_cache
from dashboard.app_settings import retention
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest


@requires(Can.VIEW_AGENTS)
def cache_panel(request: PageRequest, pk: UUID, purged: int | None = None) -> HttpResponse:
    agent, rule = get_object_or_404(Agent, pk=pk), retention.current()
    entries = answer_cache.current(rule).filter(agent=agent).count()
    context = {"agent": agent, "entries": entries, "purged": purged, "retention": rule}
    return render(request, "cache/_cache.html", context)


@requires(Can.EDIT_AGENTS)
@require_POST
def purge_cache(request: PageRequest, pk: UUID) -> HttpResponse:
    return cache_panel(request, pk, answer_cache.purge(get_object_or_404(Agent, pk=pk)))
