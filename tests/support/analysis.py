"""Conversations to analyse, and the analysis as the schedule runs it."""

from django.db.models import Sum

from conversations.improving.analysis import analysing
from conversations.models import Conversation, Message, Resolution
from conversations.outcomes.insights.models import Totals
from tests.support.http import ok, user
from tests.support.inbox import run_jobs
from tests.support.retention import age


def analyse():
    analysing.start()
    run_jobs()


def topics(agent):
    return ok(agent.api.get(f"{agent.path}/topics", params={"limit": 100}))["data"]


ASKED, ANSWER, UNKNOWN = "How long is the warranty?", "Two years.", "Sorry, I don't know."


def talk(agent, model, id, *said):
    """The user and the model in turn."""
    earlier = Message.objects.filter(conversation__external_id=id).count()
    for number, (question, answer) in enumerate(zip(said[::2], said[1::2], strict=True)):
        model.will(answer) if answer else model.will_fail(400)
        agent.ask(user(question, f"m{earlier + number}"), id=id)


def vote(agent, id, value, position=-1):
    answers = Message.objects.filter(conversation__external_id=id, role="assistant")
    ok(agent.vote(list(answers)[position].external_id, value))


def leave(*ids):
    age(31 / 24 / 60, *ids)
    analyse()


def reasons():
    rows = Conversation.objects.values_list("external_id", "resolution", "reason")
    return {id: resolution and f"{resolution}: {reason}" for id, resolution, reason in rows}


def counted(**where):
    sums = Totals.objects.filter(**where).aggregate(*map(Sum, Resolution.values))
    return {name.removesuffix("__sum"): count for name, count in sums.items() if count}
