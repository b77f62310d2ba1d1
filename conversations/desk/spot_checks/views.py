"""One drawn conversation at a time. Nothing on these pages tells what Greenroom guessed."""

from typing import Any
from urllib.parse import urlencode

from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from agents.models import Agent
from conversations.desk.approvals import cards
from conversations.desk.inbox import review
from conversations.outcomes.helped import drawing, estimating, to_check
from conversations.outcomes.helped.models import SpotCheck
from conversations.outcomes.insights.figures import Period
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict, Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, whole_number

_ANSWERS = {"yes": True, "no": False}


def _agent(request: PageRequest) -> Agent | None:
    """None stands for all agents."""
    try:
        return get_object_or_404(Agent, pk=pk) if (pk := request.GET.get("agent")) else None
    except ValidationError:
        raise Http404 from None


def _address(agent: Agent | None, **more: object) -> str:
    query = urlencode({"agent": agent.pk, **more} if agent else more)
    return f"{reverse('conversations:spot_checks')}?{query}".removesuffix("?")


@requires(Can.MANAGE_CONVERSATIONS)
def show(request: PageRequest) -> HttpResponse:
    agent, retention = _agent(request), retention_settings.current()
    drawn, waiting = to_check.drawn(agent), to_check.waiting(agent)
    asked_for = drawn.filter(pk=whole_number(request.GET.get("conversation")))
    context: dict[str, Any] = {
        "agent": agent,
        "query": urlencode({"agent": agent.pk}) if agent else "",
        "private": retention.private,
        "left": waiting.count(),
        "previous": drawn.filter(pk=whole_number(request.GET.get("after"))).first(),
    }
    if conversation := asked_for.first() or waiting.first():
        messages = transcripts.messages_of(conversation, retention)
        context["conversation"] = conversation
        seen = [each for each in messages if each.was_delivered_unasked or not each.unprompted]
        standing = [each for each in seen if not each.replaced]
        context["transcript"] = cards.among(standing, conversation, retention)
    else:
        context["helped"] = estimating.estimate(agent, Period(drawing.DAYS, agent).began)
        context["can_check"] = to_check.may_have_any(agent)
        context["skipped"] = to_check.skipped(agent).count()
    return render(request, "spot_checks/spot_checks.html", context)


@requires(Can.MANAGE_CONVERSATIONS)
@require_POST
def draw(request: PageRequest) -> HttpResponse:
    """It goes on with what is waiting, if anything is. With `skipped`, those wait again."""
    agent = _agent(request)
    if "skipped" in request.POST:
        SpotCheck.objects.filter(conversation__in=to_check.skipped(agent)).update(skipped=False)
    elif not (to_check.waiting(agent).exists() or drawing.draw(agent, estimating.ROUND)):
        raise Conflict(
            "There is nothing left to check. A conversation can be drawn once, when it has "
            f"been quiet for 30 minutes and is at most {drawing.DAYS} days old."
        )
    return done(request, _address(agent))


@requires(Can.MANAGE_CONVERSATIONS)
@require_POST
def answer(request: PageRequest, pk: int) -> HttpResponse:
    agent, given = _agent(request), request.POST.get("helped")
    if given not in {*_ANSWERS, "skip"}:
        raise Refusal("Answer yes or no, or skip it.")
    if (conversation := to_check.drawn(agent).filter(pk=pk).first()) is None:
        return done(request, _address(agent), "That conversation has been deleted.")
    if given == "skip":
        SpotCheck.objects.filter(conversation=conversation).update(skipped=True)
    else:
        review.give_verdict(conversation, _ANSWERS[given])
    return done(request, _address(agent, after=pk))
