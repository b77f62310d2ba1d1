import threading

import pytest

from agents.engine import backup
from tests.support.http import chunks, ok, streamed_text
from tests.support.model_server import ModelServer, Reply
from tests.support.providers import set_price


@pytest.fixture(scope="module")
def _spare():
    return ModelServer()


@pytest.fixture
def spare(_spare):
    _spare.reset()
    _spare.otherwise = lambda sent: Reply(["From the backup."])
    return _spare


@pytest.fixture
def agent(api, provider, spare):
    chosen = {"providerId": api.provider(spare), "model": "model-b"}
    agent = api.agent(provider, config={"backup": chosen})
    agent.spare = chosen["providerId"]
    return agent


def test_the_backup_answers_is_named_and_a_provider_that_is_down_is_skipped(
    api, agent, model, admin
):
    set_price(admin, agent.spare, model="model-b")
    model.will_fail(503)

    texts = [streamed_text(agent.ask("Hi", id=name)) for name in "ab"]

    assert (texts, len(model.requests)) == (["From the backup."] * 2, 1)
    answer = agent.conversation("b")["messages"][1]
    assert (answer["model"], answer["costUsd"] > 0, answer["isCacheHit"]) == (
        "model-b",
        True,
        False,
    )
    assert "2 answers by the backup, model-b" in admin.read(f"{agent.path}/insights/")
    assert api.delete(f"/providers/{agent.spare}").status_code == 409
    backup._down.update(dict.fromkeys(backup._down, 0))
    assert [streamed_text(agent.ask(text)) for text in "cd"] == ["Hello there."] * 2


def test_silence_is_a_failure_but_a_slow_answer_is_not(agent, model):
    agent.ask("The first call loads the provider's SDK")
    agent.publish(config={"backup": {"wait_seconds": 1}})
    model.will("Slow", 1.3, " but sure.")
    model.will(threading.Event())

    assert [streamed_text(agent.ask(text)) for text in "ab"] == [
        "Slow but sure.",
        "From the backup.",
    ]


def test_a_fault_of_one_request_does_not_move_everyone(agent, model):
    model.will_fail(400)
    model.will()

    assert [streamed_text(agent.ask(text)) for text in "abc"] == ["From the backup."] * 2 + [
        "Hello there."
    ]


def test_an_answer_that_has_begun_is_not_begun_again(agent, model, spare):
    model.will("Half", drop=True)

    assert (chunks(agent.ask("Hi"))[-1]["type"], spare.requests) == ("error", [])


def test_when_both_fail_both_are_named_and_the_first_is_tried_again(agent, model, spare):
    model.will_fail(503)
    spare.will_fail(401, times=2)

    message = ok(agent.ask("Hi", stream=False), 424)["message"]

    assert all(words in message for words in ("(503)", "The backup failed too", "(401)"))
    assert streamed_text(agent.ask("Hi", id="c")) == "Hello there."
    assert agent.conversation("c")["messages"][1]["model"] == "model-a"


def test_a_backup_that_is_not_there_or_has_no_price_is_not_published(api, agent, provider, admin):
    set_price(admin, provider)
    for config, cause in [
        ({"budget": {"daily_usd": 5}}, "the price of “model-b”"),
        ({"budget": None, "backup": {"providerId": "gone"}}, "config.backup"),
    ]:
        ok(api.patch(agent.path, json={"config": config}))
        assert cause in ok(api.post(f"{agent.path}/publish"), 409)["message"]
