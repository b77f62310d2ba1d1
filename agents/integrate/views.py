"""Working snippets, with this agent's address."""

from uuid import UUID

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.drafts.views import header
from agents.engine.messages import new_id
from agents.models import Agent
from dashboard.access import api_keys
from dashboard.access.models import Acl
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, origin_of, public_url


@requires(Can.VIEW_AGENTS)
def integrate(request: PageRequest, pk: UUID) -> HttpResponse:
    return _render(request, "integrate/integrate.html", get_object_or_404(Agent, pk=pk))


@requires(Can.ADMINISTER)
@require_POST
def create_key(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    key = api_keys.create(f"{agent.name[:120]} (chat)", [Acl.SEARCH], actor=request.user.email)
    return _render(request, "integrate/_snippets.html", agent, key)


def _render(request: PageRequest, template: str, agent: Agent, key: str = "") -> HttpResponse:
    base = public_url(request)
    allowed = agent.allowed_domains.first()
    origin = allowed.domain.replace("*", "www") if allowed else ""
    scheme, _, host = base.partition("://")
    context = {
        "endpoint": f"{base}/agent-studio/1/agents/{agent.pk}/completions",
        "base": base,
        "site": origin_of(request),
        "scheme": scheme,
        "host": host,
        "origin": origin if "://" in origin or not origin else f"https://{origin}",
        "app_id": settings.APP_ID,
        "key": key,
        "conversation_id": new_id("alg_cnv_"),
        "message_id": new_id("alg_msg_"),
    }
    return render(request, template, {**context, **header(agent)})
