from dataclasses import dataclass

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from agents.drafts import changes, readiness
from agents.models import Agent, Version
from agents.providers.kinds import Kind
from agents.providers.models import Provider
from conversations.desk.inbox.filters import ConversationFilter
from conversations.models import ReviewState
from conversations.outcomes.insights import budgets, figures, report
from conversations.samples import demo
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest

MANY = 1000


@dataclass(frozen=True)
class Step:
    title: str
    why: str
    done: bool
    url: str  # empty for a member whose role cannot take the step


@requires(Can.SIGN_IN)
def overview(request: PageRequest) -> HttpResponse:
    steps = checklist(request)
    awaiting = ConversationFilter({"review": ReviewState.ATTENTION}).rows()[:MANY].count()
    agents = Agent.objects.exclude(live_version=None).select_related("live_version")
    context = {
        "steps": steps if any(step.url and not step.done for step in steps) else [],
        "steps_done": sum(step.done for step in steps),
        "has_samples": demo.exists(),
        "awaiting": awaiting,
        "many": awaiting == MANY,
        "budgets": [(agent, usage) for agent in agents for usage in budgets.warnings(agent)],
        **report.context(request),
    }
    return render(request, "overview/overview.html", context)


def checklist(request: PageRequest) -> list[Step]:
    agent = Agent.objects.first()
    edit = integrate = ""
    if request.user.can(Can.EDIT_AGENTS):
        edit = agent.get_absolute_url() if agent else reverse("agents:list")
        integrate = reverse("agents:integrate", args=[agent.pk]) if agent else edit
    return [
        Step(
            "Connect a model",
            "OpenAI, Anthropic, Gemini, Ollama and others. Until then, agents can quote.",
            Provider.objects.exclude(kind=Kind.QUOTES).exists(),
            reverse("providers:list") if request.user.can(Can.ADMINISTER) else "",
        ),
        Step(
            "Try an agent",
            "Start from a template and chat with the draft.",
            Provider.objects.exclude(last_used_at=None).exists(),
            edit,
        ),
        Step(
            "Publish it",
            "Users only ever talk to a published version.",
            Version.objects.exists(),
            edit,
        ),
        Step(
            "Bring your users to it",
            "The Integrate tab has a link to share, a line for your site, and code for your app.",
            Agent.objects.exclude(last_used_at=None).exists(),
            integrate,
        ),
    ]


@requires(Can.VIEW_AGENTS)
def agent_list(request: PageRequest) -> HttpResponse:
    agents = Agent.objects.select_related("provider", "live_version__provider").order_by("name")
    weeks = figures.last_week([agent.pk for agent in agents])
    rows = [
        (agent, changes.unpublished(agent), readiness.model_of(agent), weeks.get(agent.pk))
        for agent in agents
    ]
    return render(request, "overview/agents.html", {"rows": rows})
