import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from agents.providers.models import Provider
from conversations.improving.analysis import analysing
from conversations.improving.judge.models import Judgement
from conversations.models import Conversation
from dashboard.jobs.models import Job
from tests.support.analysis import (
    ANSWER,
    ASKED,
    analyse,
    counted,
    leave,
    reasons,
    talk,
    vote,
)
from tests.support.http import eventually, ok, user
from tests.support.inbox import run_jobs
from tests.support.model_server import Reply
from tests.support.retention import age, keep

CRITERION, WHY = "the user gets a next step", "It gives <b>no</b> next step."
FAIL = json.dumps({"reason": WHY, "verdict": "fail"})


def turn_on(agent, model, share=100, **config):
    agent.publish(
        config={"judge": {"enabled": True, "criterion": CRITERION, "share": share}} | config
    )
    model.otherwise = lambda sent: Reply([FAIL])


def judged(model):
    return [sent for sent in model.requests if CRITERION in sent.text]


def transcript(admin, id):
    return admin.read(Conversation.objects.get(external_id=id).get_absolute_url())


def test_a_verdict_replaces_only_an_assumption_and_is_asked_for_once(agent, model, admin):
    talk(agent, model, "before", ASKED, ANSWER)
    turn_on(agent, model)
    for id in ("plain", "voted", "going-on"):
        talk(agent, model, id, ASKED, ANSWER)
    vote(agent, "voted", 1)
    leave("before", "plain", "voted")
    Conversation.objects.update(analysis=None)
    analyse()

    assert len(judged(model)) == 2
    assert ANSWER in judged(model)[0].text
    assert reasons() == {
        "before": "assumed: answered",
        "plain": "unresolved: judged",
        "voted": "confirmed: voted_up",
        "going-on": None,
    }
    assert counted() == {"assumed": 1, "unresolved": 1, "confirmed": 1}
    assert f"Model-labelled: falls short of your criterion {WHY}" in transcript(admin, "plain")

    talk(agent, model, "plain", "And on tents?", "Five years.")
    leave("plain")
    assert (len(judged(model)), reasons()["plain"]) == (2, "assumed: answered")
    assert "before the latest messages" in transcript(admin, "plain")


def test_only_the_share_is_judged(agent, model):
    turn_on(agent, model, share=25)
    for number in range(12):
        talk(agent, model, f"c{number}", ASKED, ANSWER)
    leave(*reasons())

    assert 2 <= len(judged(model)) <= 4


def test_it_waits_for_room_in_the_budget(agent, model, admin):
    turn_on(agent, model, budget={"daily_tokens": 10})
    talk(agent, model, "c", ASKED, ANSWER)
    leave("c")
    assert judged(model) == []
    assert "budget has no room" in admin.read(Job.objects.get(kind="judge").get_absolute_url())

    agent.publish(config={"budget": None})
    talk(agent, model, "next", ASKED, ANSWER)
    analyse()
    assert reasons()["c"] == "unresolved: judged"


@pytest.mark.parametrize("reply", [Reply(["It is fine, I think."]), Reply(status=400, body="{}")])
def test_a_failure_is_no_verdict_and_is_not_paid_for_again(agent, model, admin, reply):
    turn_on(agent, model)
    talk(agent, model, "c", ASKED, ANSWER)
    model.otherwise = lambda sent: reply
    leave("c")
    asked = len(judged(model))
    Conversation.objects.update(analysis=None)
    analyse()

    assert (len(judged(model)), reasons()) == (asked, {"c": "assumed: answered"})
    assert "Model-labelled: no verdict" in transcript(admin, "c")


def test_a_verdict_goes_with_the_words_and_the_resolution_stays(api, agent, model, admin):
    turn_on(agent, model)
    talk(agent, model, "c", ASKED, ANSWER)
    leave("c")

    keep(api, 0)
    assert WHY not in transcript(admin, "c")
    run_jobs()
    Conversation.objects.update(analysis=None)
    analyse()
    assert (Judgement.objects.count(), reasons()) == (0, {"c": "unresolved: judged"})


def test_nothing_is_kept_of_a_conversation_deleted_while_it_is_judged(agent, model):
    turn_on(agent, model)
    talk(agent, model, "c", ASKED, ANSWER)
    age(0.1, "c")
    gate = threading.Event()
    model.will(gate, FAIL)
    analysing.start()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_jobs)
        eventually(lambda: judged(model))
        ok(agent.api.delete(f"{agent.path}/conversations/c"))
        gate.set()
        running.result()

    assert (Judgement.objects.count(), counted()) == (0, {"assumed": 1})


@pytest.mark.database_independent
def test_it_cannot_be_turned_on_without_a_criterion(api, agent):
    refused = ok(api.patch(agent.path, json={"config": {"judge": {"enabled": True}}}), 422)

    assert "Say what to judge by" in refused["message"]


def test_a_provider_that_only_the_draft_names_gets_no_conversation(api, agent, provider, model):
    judge = {"enabled": True, "criterion": CRITERION, "share": 100}
    agent.publish(providerId=str(Provider.quotes().pk), config={"judge": judge})
    agent.ask(user(ASKED, "u1"), id="c")
    ok(api.patch(agent.path, json={"providerId": provider}))
    leave("c")

    analyse()

    assert (reasons().keys(), model.requests) == ({"c"}, [])
