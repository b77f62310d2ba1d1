"""Fragments for the agent editor that need what only this layer knows."""

from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.models import Agent
from conversations import what_if
from conversations.models import Conversation
from conversations.turns import cache
from dashboard.accounts.roles import Can, requires
from dashboard.app_settings import retention
from dashboard.pages import PageRequest, whole_number

_LIMITS = {
    "length": "config-max_tokens",
    "depth": "config-thread_depth-max_messages",
    "rate": "config-rate_limit-agent-max_requests",
}


@requires(Can.VIEW_AGENTS)
def would_have(request: PageRequest, pk: UUID, limit: str) -> HttpResponse:
    if limit not in _LIMITS:
        raise Http404
    turns = what_if.last_week(get_object_or_404(Agent, pk=pk))
    value = whole_number(request.GET.get(_LIMITS[limit]))
    if not value:
        return HttpResponse()
    if limit == "length":
        affected = what_if.cut_by_length(turns, value)
    elif limit == "depth":
        affected = what_if.refused_by_depth(turns, value)
    else:
        window = 30 if request.GET.get("config-rate_limit-agent-window_seconds") == "30" else 60
        affected = what_if.refused_by_rate(turns, value, window)
    context = {"limit": limit, "affected": affected, "total": turns.count()}
    return render(request, "agents/_would_have.html", context)


@requires(Can.VIEW_AGENTS)
def cache_panel(request: PageRequest, pk: UUID, purged: int | None = None) -> HttpResponse:
    agent, rule = get_object_or_404(Agent, pk=pk), retention.current()
    entries = cache.current(rule).filter(agent=agent).count()
    context = {"agent": agent, "entries": entries, "purged": purged, "retention": rule}
    return render(request, "agents/_cache.html", context)


@requires(Can.EDIT_AGENTS)
@require_POST
def purge_cache(request: PageRequest, pk: UUID) -> HttpResponse:
    return cache_panel(request, pk, cache.purge(get_object_or_404(Agent, pk=pk)))


@requires(Can.EDIT_AGENTS)
def conversation_count(request: PageRequest, pk: UUID) -> HttpResponse:
    count = Conversation.objects.visible(retention.current()).filter(agent=pk).count()
    return render(request, "conversations/_count.html", {"count": count})
