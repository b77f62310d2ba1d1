"""What an agent remembers of the member's test user."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from agents.models import Agent
from agents.secret_keys.user_tokens import id_of_test_user
from conversations.records.memory import store
from conversations.records.memory.models import Memory
from dashboard.app_settings import retention
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest


@requires(Can.EDIT_AGENTS)
def memories(request: PageRequest, pk: UUID) -> HttpResponse:
    """A POST clears them."""
    agent, user_id = get_object_or_404(Agent, pk=pk), id_of_test_user(request.user.pk)
    if request.method == "POST":
        Memory.objects.filter(agent=agent, user_id=user_id).delete()
    rule = retention.current()
    context = {
        "agent": agent,
        "private": rule.private,
        "memories": store.of_user(user_id, rule).filter(agent=agent),
    }
    return render(request, "preview/_memories.html", context)
