import threading

import pytest

from tests.support.http import ok, streamed_text, user
from tests.support.retention import age


@pytest.fixture
def agent(api, provider):
    return api.agent(provider)


def hit(agent, *messages, **options):
    return agent.ask(*messages, **options).headers["X-Cache"] == "HIT"


def test_a_repeated_question_is_answered_from_the_cache_and_recorded_at_no_cost(agent, model):
    assert agent.ask("Hello?", stream=False).headers["X-Cache"] == "MISS"
    again = agent.ask("  hELLO? ", id="c")

    assert again.headers["X-Cache"] == "HIT"
    assert streamed_text(again) == "Hello there."
    assert len(model.requests) == 1
    stored = agent.conversation("c")
    assert (stored["totalTokens"], stored["messages"][1]["isCacheHit"]) == (0, True)


def test_what_bypasses_the_cache(agent):
    agent.ask("Q")
    agent.ask(user("Earlier", "u0"), id="c")

    assert hit(agent, "Q")
    assert not hit(agent, "Q", cache=False)
    assert not hit(agent, "Q", body={"trigger": "regenerate-message"})
    assert not hit(agent, "Before", "Q")
    assert not hit(agent, "Q", id="c")
    agent.publish(instructions="Changed.")
    assert not hit(agent, "Q")
    agent.publish(config={"useCache": False})
    assert [hit(agent, "Q"), hit(agent, "Q")] == [False, False]


def test_context_is_part_of_the_key(agent):
    def on(**context):
        return hit(agent, user("Q", metadata={"turnContext": context}))

    assert [on(a="1", b="2"), on(b="2", a="1"), on(a="2", b="1"), on()] == [
        False,
        True,
        False,
        False,
    ]
    assert hit(agent, "Q")


def test_a_cut_answer_is_not_cached(agent, model):
    model.will("Half", finish="length")

    assert [hit(agent, "Q"), hit(agent, "Q"), hit(agent, "Q")] == [False, False, True]


def test_entries_expire_with_retention(agent):
    agent.ask("Q", id="c")
    age(91, "c")

    assert [hit(agent, "Q"), hit(agent, "Q")] == [False, True]


def test_purging_by_api_and_by_button(api, agent, admin):
    agent.ask("Q")
    ok(api.delete(f"{agent.path}/cache?before=2020-01-01"), 204)
    assert hit(agent, "Q")
    ok(api.delete(f"{agent.path}/cache"), 204)
    assert not hit(agent, "Q")

    assert "Cleared 1 cached answer" in admin.submit(f"{agent.path}/cache/purge/").text
    assert not hit(agent, "Q")


def test_an_answer_to_a_question_that_was_edited_meanwhile_is_not_cached(api, agent, model):
    gate = threading.Event()
    model.will("Begun", gate)
    _, rest = agent.open("First wording", id="c", until="Begun")
    agent.ask("Second wording", id="c")
    gate.set()
    list(rest)
    api.delete(f"{agent.path}/conversations/c")

    assert [hit(agent, "First wording"), hit(agent, "Second wording")] == [False, False]
