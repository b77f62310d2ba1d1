import threading

import pytest

from conversations.models import Conversation
from dashboard.jobs.models import Job
from tests.support.analysis import (
    ANSWER,
    ASKED,
    UNKNOWN,
    analyse,
    counted,
    leave,
    reasons,
    talk,
    vote,
)
from tests.support.http import ok, user
from tests.support.inbox import run_jobs
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call
from tests.support.retention import age, keep


def test_each_signal_gives_its_resolution_and_some_wait_for_quiet(agent, model):
    talk(agent, model, "plain", ASKED, ANSWER)
    talk(agent, model, "failed", ASKED, None)
    talk(agent, model, "retried", ASKED, None, ASKED, ANSWER)
    talk(agent, model, "unknown", ASKED, UNKNOWN, "Ok, thanks", "You're welcome.")
    talk(agent, model, "recovered", ASKED, UNKNOWN, "On the boots, I mean", ANSWER)
    talk(agent, model, "thanked", ASKED, ANSWER, "Danke!", "Gern.", "Bye", "Bye.")
    talk(agent, model, "again", ASKED, ANSWER, "I asked: how long is the warranty", ANSWER)
    talk(agent, model, "person", "Can I talk to a human?", "Write to us.", "Thanks", "Bye.")
    model.will("It", finish="content_filter")
    agent.ask(ASKED, id="blocked")
    analyse()
    early = reasons()
    leave(*early)

    assert early == {
        "failed": "unresolved: failed",
        "blocked": "unresolved: blocked",
        "unknown": "unresolved: does_not_know",
        "thanked": "confirmed: thanked",
        "person": "handed_over: asked_for_person",
        **dict.fromkeys(["plain", "retried", "recovered", "again"]),
    }
    assert reasons() == early | {
        "again": "unresolved: repeated",
        **dict.fromkeys(["plain", "retried", "recovered"], "assumed: answered"),
    }
    assert counted() == {"confirmed": 1, "assumed": 3, "unresolved": 4, "handed_over": 1}


def test_a_search_that_found_nothing_counts_however_it_was_made(api, agent, model):
    add_documents(api, PRODUCTS)
    agent.publish(tools=[search_tool()])
    for query in ("canoe", "boots"):
        model.will(Call(SEARCH, {"query": query}))
        model.will("Have a look in the shop.")
        agent.ask(f"Any {query}?", id=f"tool-{query}")
    agent.publish(tools=[search_tool() | {"searchFirst": True}])
    for query in ("canoe", "boots", "Hello"):
        agent.ask(query, id=f"first-{query}")
    analyse()

    assert {id: why for id, why in reasons().items() if why} == {
        "tool-canoe": "unresolved: found_nothing",
        "first-canoe": "unresolved: found_nothing",
    }


def test_the_last_vote_takes_effect_at_once_and_moves_one_count(agent, model):
    talk(agent, model, "c", ASKED, ANSWER, "And on tents?", "Five years.")
    leave("c")
    assert counted() == {"assumed": 1}

    vote(agent, "c", 0)
    assert (agent.conversation("c")["resolution"], counted()) == ("unresolved", {"unresolved": 1})
    vote(agent, "c", 1, position=0)
    analyse()
    assert (agent.conversation("c")["resolution"], counted()) == ("confirmed", {"confirmed": 1})


def test_what_was_replaced_or_is_still_streaming_decides_nothing(agent, model):
    talk(agent, model, "c", ASKED, UNKNOWN)
    vote(agent, "c", 0)
    gate = threading.Event()
    model.will("Two", gate, " years.")
    regenerate = {"trigger": "regenerate-message"}
    response, lines = agent.open(user(ASKED, "m0"), id="c", body=regenerate, until="Two")
    leave("c")
    assert (reasons(), counted()) == ({"c": None}, {})

    gate.set()
    list(lines)
    response.close()
    analyse()
    assert reasons() == {"c": "assumed: answered"}


def test_a_count_follows_the_version_and_day_and_outlives_the_conversation(agent, model):
    talk(agent, model, "c", ASKED, UNKNOWN)
    analyse()
    age(3, "c")
    agent.publish(instructions="Be kind.")
    talk(agent, model, "c", "And on tents?", UNKNOWN)
    analyse()
    assert (counted(version=1), counted(version=2)) == ({}, {"unresolved": 1})

    ok(agent.api.delete(f"{agent.path}/conversations/c"))
    run_jobs()
    analyse()
    assert counted() == {"unresolved": 1}


def test_a_run_that_crashes_counts_nothing_twice(agent, model, monkeypatch):
    talk(agent, model, "c", ASKED, UNKNOWN)
    with monkeypatch.context() as broken:
        broken.setattr(Job, "checkpoint", lambda *_, **__: 1 / 0)
        analyse()
    assert counted() == {}

    analyse()
    Conversation.objects.update(analysis=None)
    analyse()
    assert counted() == {"unresolved": 1}


@pytest.mark.parametrize("swept", [False, True])
def test_privacy_mode_reads_no_words_and_keeps_what_was_known(api, agent, model, swept):
    talk(agent, model, "known", ASKED, UNKNOWN)
    talk(agent, model, "thanked", ASKED, ANSWER, "Thanks", "Bye.")
    analyse()
    talk(agent, model, "unread", ASKED, UNKNOWN)
    keep(api, 0)
    if swept:
        run_jobs()
    talk(agent, model, "voted", ASKED, ANSWER)
    talk(agent, model, "failed", ASKED, None)
    vote(agent, "voted", 1)
    leave(*reasons())

    assert reasons() == {
        "known": "unresolved: does_not_know",
        "thanked": "confirmed: thanked",
        "unread": "assumed: answered",
        "voted": "confirmed: voted_up",
        "failed": "unresolved: failed",
    }


def test_a_request_for_a_person_outlives_its_message_but_not_an_edit(agent, model, admin):
    for id in ("expired", "edited"):
        talk(agent, model, id, "I want a real person", "Write to us.")
    analyse()
    age(80, "expired")
    talk(agent, model, "expired", ASKED, ANSWER)
    age(20, "expired")
    agent.ask(user(ASKED, "m0"), id="edited")
    admin.submit("/settings/retention/sweep/")
    run_jobs()
    analyse()

    assert agent.said("expired") == [ASKED, ANSWER]
    assert reasons() == {"expired": "handed_over: asked_for_person", "edited": None}
