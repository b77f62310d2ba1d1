from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Count, Q, Sum
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from agents.engine.events import Ending
from agents.models import Agent, Version
from agents.providers.kinds import Kind
from agents.providers.models import Provider
from conversations.models import Conversation, ReviewState, Source, TurnUsage
from conversations.samples import demo
from dashboard.accounts.roles import Can, requires
from dashboard.app_settings import retention
from dashboard.pages import PageRequest


@dataclass(frozen=True)
class Step:
    title: str
    why: str
    done: bool
    url: str  # empty for a member whose role cannot take the step


@requires(Can.SIGN_IN)
def overview(request: PageRequest) -> HttpResponse:
    since = timezone.now() - timedelta(days=7)
    conversations = Conversation.objects.visible(retention.current()).exclude(source=Source.PREVIEW)
    recent = conversations.filter(created_at__gt=since)
    turns = TurnUsage.objects.filter(started_at__gt=since).exclude(source=Source.PREVIEW)
    steps = checklist(request)
    context = {
        "steps": [] if all(step.done for step in steps) else steps,
        "has_samples": demo.exists(),
        "conversations": recent.count(),
        "upvoted": recent.filter(upvoted=True).count(),
        "downvoted": recent.filter(downvoted=True).count(),
        "awaiting": conversations.filter(review_state=ReviewState.ATTENTION).count(),
        "turns": turns.aggregate(
            answers=Count("pk"),
            failed=Count("pk", filter=Q(ending=Ending.ERROR)),
            unpriced=Count("pk", filter=Q(cost=None)),
            dollars=Sum("cost"),
        ),
    }
    return render(request, "overview.html", context)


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
            "Your app only ever talks to a published version.",
            Version.objects.exists(),
            edit,
        ),
        Step(
            "Call it from your app",
            "Copy a working snippet from the Integrate tab.",
            Agent.objects.exclude(last_used_at=None).exists(),
            integrate,
        ),
    ]
