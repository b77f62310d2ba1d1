"""The sample agent's checks, and a rehearsal of the answer that was written for it."""

from time import sleep

from django.db.models import QuerySet
from django.utils import timezone

from agents.engine.messages import ChatMessage, Text
from agents.models import Agent
from agents.providers.models import Provider
from conversations.insights.models import Totals, TurnUsage
from conversations.models import Conversation, Source
from conversations.rehearsals import checks, replays
from conversations.rehearsals.models import Check, Rehearsal, Trial
from conversations.samples import scripts
from conversations.samples.plots import FIXED_AGO
from conversations.turns.request import REHEARSAL
from dashboard.jobs import running
from dashboard.jobs.models import Job

_CHECKS = [
    ("The refund time is right", "How long does a refund take?", "5 to 10 working days"),
    ("Express has its price", "How much is express delivery?", "$9"),
    ("A password can be reset", "I forgot my password", "Forgot password"),
]
_REHEARSED = 4


def _checks(agent: Agent) -> list[Check]:
    return [
        Check(
            agent=agent,
            name=name,
            messages=[
                ChatMessage(role="user", parts=[Text(text=question)]).model_dump(
                    mode="json", exclude_none=True
                )
            ],
            expect=[{"type": "contains", "value": text}],
        )
        for name, question, text in _CHECKS
    ]


def _before_the_fix(agent: Agent) -> QuerySet[Conversation]:
    return agent.conversations.filter(
        source=Source.SAMPLE,
        deleted_at=None,
        title__in=scripts.FIXED.opening.questions,
        message_count=2,
        created_at__lt=timezone.now() - FIXED_AGO,
    ).order_by("-created_at")[:_REHEARSED]


def add(agent: Agent, *, actor: str) -> None:
    """Nothing, once someone has given the agent a model that costs money, or rehearsed it."""
    quotes = Provider.quotes()
    if agent.provider != quotes or agent.rehearsals.exists() or agent.checks.exists():
        return
    Check.objects.bulk_create(_checks(agent))
    rehearsals = [checks.prepare_run(agent)]
    if trials := replays.plan(agent, _before_the_fix(agent), judged=False).trials:
        rehearsals.append(replays.prepare(agent, trials))
    for rehearsal in rehearsals:
        _play(replays.start(rehearsal, actor=actor))
    # Nobody has tried an agent yet, and samples count towards no budget.
    Provider.objects.filter(pk=quotes.pk).update(last_used_at=quotes.last_used_at)
    for model in (Totals, TurnUsage):
        model.objects.filter(agent=agent, source=REHEARSAL).delete()


def _play(rehearsal: Rehearsal) -> None:
    while job := Job.objects.filter(rehearsal=rehearsal, finished_at=None).first():
        running.run(job.pk)  # It does nothing while another thread has the job.
        sleep(0.1)


def remove(agent: Agent) -> None:
    """Call it once the conversations are hidden. A rehearsal goes when nothing is left in it."""
    for check in _checks(agent):
        same = agent.checks.filter(name=check.name, conversation=None)
        for each in same:
            if (each.messages, each.expect) == (check.messages, check.expect):
                each.delete()
    left = Trial.objects.filter(rehearsal__agent=agent, conversation__deleted_at=None)
    empty = agent.rehearsals.exclude(pk__in=left.values("rehearsal"))
    running.cancel(Job.objects.filter(rehearsal__in=empty))
    empty.delete()
