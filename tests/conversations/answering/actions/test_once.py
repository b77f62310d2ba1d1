"""An action is recorded before it is sent, and nothing sends it again."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import httpx2
import pytest
from django.db.models import F

from agents.engine import tool_calls
from conversations.answering.actions.models import Action
from tests.support import retention
from tests.support.chat import CHAT, Guest, new_id
from tests.support.http import ADMIN_KEY, chunks, eventually, ok, user
from tests.support.inbox import run_jobs
from tests.support.mcp_server import Plain
from tests.support.model_protocols import Call
from tests.support.refunds import (
    OVER_100_ASKS_TEAM,
    actions,
    ask,
    decide,
    find,
    refund,
    states,
    told,
    will,
)


@pytest.fixture
def agent(agent, store):
    agent.publish(tools=store.tools())
    return agent


def test_the_record_is_there_before_the_shop_answers_and_a_lookup_has_none(agent, model, store):
    will(model, find(), refund())
    store.answering.clear()
    with ThreadPoolExecutor() as pool:
        pool.submit(ask, agent)
        eventually(lambda: store.refunds)
        assert states(agent) == ["sent"]
        store.answering.set()
    [action] = actions(agent)
    assert action | {"createdAt": ""} == {
        "id": store.keys[0],
        "conversationId": "c1",
        "tool": "refund",
        "input": {"number": "A1", "amount": 20},
        "state": "done",
        "result": {"receipt": "R-1"},
        "reasons": [],
        "createdAt": "",
        "expiresAt": None,
    }
    assert actions(agent, state="failed") == []
    assert Action.objects.count() == 1


@pytest.mark.parametrize(
    "again",
    [{}, {"body": {"trigger": "regenerate-message"}}, {"message": "u2"}, {"text": "Refund it!"}],
    ids=["retry", "regenerate", "typed again", "edited"],
)
def test_after_the_model_fails_it_gets_the_recorded_result(agent, model, store, again):
    model.will(refund())
    model.will_fail(400)
    ask(agent)
    will(model, refund(20.0, undeclared=1))
    ask(agent, **again)
    assert (len(store.refunds), states(agent), told(model)) == (1, ["done"], '{"receipt":"R-1"}')
    assert '"state": "done"' in model.last.messages[-3][1]


def test_a_retry_in_other_words_is_the_same_action_and_another_order_is_not(agent, model, store):
    will(model, refund(reason="It broke"))
    ask(agent)
    will(model, refund(reason="Damaged"))
    ask(agent)
    assert "not sent again" in told(model)
    will(model, refund(number="A2", reason="Damaged"))
    ask(agent)
    assert [each["number"] for each in store.refunds] == ["A1", "A2"]


@pytest.mark.parametrize("message", ["u1", "u2"])
def test_a_call_with_no_answer_is_not_sent_again_in_other_words(agent, model, store, message):
    store.status = 504
    will(model, refund(reason="It broke"), refund(reason="It came broken"))
    ask(agent)
    will(model, Call("refund", {"number": "A1"}))
    ask(agent, message=message)
    assert (len(store.refunds), states(agent)) == (1, ["unknown"])


def test_two_approved_calls_that_differ_only_in_a_word_are_both_sent(agent, model, store):
    agent.publish(tools=store.tools(requiresApproval=True), config=CHAT)
    guest = Guest(agent)
    will(model, *(Call("refund", {"reason": each}) for each in ("gym", "pool")))
    page = guest.say("Refund both")
    for _ in range(2):
        call = re.findall(r'data-call="(\w+)"', page.replace("\\", ""))[-1]
        page = guest.do("send", decisions={call: True}).text
    assert store.refunds == [{"reason": "gym"}, {"reason": "pool"}]


def test_an_answer_may_set_something_back_but_its_backup_repeats_nothing(agent, model, store):
    will(model, refund(1), refund(2), refund(1))
    ask(agent)
    assert [each["amount"] for each in store.refunds] == [1, 2, 1]
    agent.publish(config={"backup": {"model": "model-b"}})
    will(model, refund(3), refund(4), then=None)
    model.will_fail(400)
    will(model, refund(3), refund(4))
    ask(agent, id="c2")
    assert (model.last.body["model"], len(store.refunds)) == ("model-b", 5)


def test_anonymous_users_with_the_same_words_each_get_their_own(agent, model, store):
    for name in ("Ada Lovelace", "Grace Hopper"):
        will(model, Call("refund", {"reason": name}))
        agent.ask("Book me in")
    assert len(store.refunds) == 2


def test_a_new_secret_key_does_not_let_a_retry_through(agent, model, store, settings):
    will(model, refund())
    ask(agent)
    settings.OLD_SECRET_KEYS, settings.SECRET_KEY = [settings.SECRET_KEY], "a new key" * 8
    will(model, refund())
    ask(agent)
    assert (len(store.refunds), told(model)) == (1, '{"receipt":"R-1"}')


def test_a_user_who_has_had_the_answer_can_ask_for_the_same_again(agent, model, store):
    for message in ("u1", "u2"):
        will(model, refund())
        ask(agent, message=message)
    assert len(set(store.keys)) == 2


def test_one_answer_makes_the_same_call_once(agent, model, store):
    model.will(refund(), refund())
    will(model, refund())
    ask(agent)
    assert len(store.refunds) == 1
    assert "not sent again" in told(model)


def test_a_second_tab_waits_for_the_result_of_the_first(agent, model, store):
    model.will(refund())
    model.will(refund())
    store.answering.clear()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(ask, agent)
        eventually(lambda: store.refunds)
        second = pool.submit(ask, agent, message="u2")
        eventually(lambda: len(model.requests) == 2)
        store.answering.set()
    assert all("R-1" in each.result().text for each in (first, second))
    assert len(store.refunds) == 1


def test_a_request_with_no_ids_is_known_by_its_words_for_a_while(agent, model, store):
    def send():
        will(model, refund())
        body = {"model": agent.id, "messages": [user("Refund it")]}
        key = {"Authorization": f"Bearer {ADMIN_KEY}"}
        ok(httpx2.post(f"{agent.api.server}/openai/v1/chat/completions", json=body, headers=key))
        return len(store.refunds)

    assert [send(), send()] == [1, 1]
    assert actions(agent)[0]["conversationId"] is None
    Action.objects.update(created_at=F("created_at") - timedelta(minutes=16))
    assert send() == 2


@pytest.mark.parametrize(("status", "state"), [(422, "failed"), (500, "failed"), (504, "unknown")])
def test_an_error_is_not_tried_again(agent, model, store, status, state):
    store.status = status
    for _ in range(2):
        will(model, refund())
        ask(agent)
        assert str(status) in told(model)
    assert (len(store.refunds), states(agent)) == (1, [state])


def test_a_call_that_never_left_can_be_retried(agent, model, store):
    agent.publish(tools=store.tools(url="http://127.0.0.1:1/refunds"))
    will(model, refund())
    ask(agent)
    agent.publish(tools=store.tools())
    will(model, refund())
    ask(agent)
    assert (len(store.refunds), states(agent)) == (1, ["failed", "done"])


def test_a_time_out_is_unknown_until_the_team_has_looked(agent, model, store, monkeypatch):
    monkeypatch.setattr(tool_calls, "TIMEOUT_SECONDS", 1)
    store.answering.clear()
    for message in ("u1", "u2"):
        will(model, refund())
        ask(agent, message=message)
        assert "It is not known whether this was done" in told(model)
    [action] = actions(agent, state="unknown")
    assert len(store.refunds) == 1
    assert Action.objects.get().conversation.review_state == "attention"
    assert decide(agent, action).status_code == 409
    assert ok(decide(agent, action, "settle", json={"done": True}))["state"] == "done"
    assert decide(agent, action, "settle", json={"done": False}).status_code == 409


def test_stop_does_not_hide_an_approved_call_that_has_been_sent(agent, model, store):
    agent.publish(tools=store.tools(requiresApproval=True), config=CHAT)
    guest, question = Guest(agent), new_id()
    model.will(refund())
    call = re.search(r'data-call="(\w+)"', guest.say("Refund it", id=question))[1]
    store.answering.clear()
    body = {"conversation": guest.conversation, "decisions": {call: True}}
    with guest.stream("POST", "send", json=body):
        eventually(lambda: store.refunds)
    page = ok(guest.do("history"))["html"]
    assert "In progress" in page
    assert "May I" not in page
    store.answering.set()
    eventually(lambda: "R-1" in str(agent.conversation(guest.conversation)))
    assert "Done" in ok(guest.do("history"))["html"]
    will(model, refund(), then="It is refunded.")
    assert "It is refunded." in guest.say("Refund it", id=question, retry=True)
    assert len(store.refunds) == 1


def test_in_privacy_mode_the_record_has_no_words_and_still_stops_a_repeat(agent, model, store):
    retention.keep(agent.api, 0)
    for _ in range(2):
        will(model, refund(reason="my secret"))
        ask(agent)
    assert (len(store.refunds), told(model)) == (1, '{"status":"done"}')
    assert [(a["state"], a["input"], a["result"]) for a in actions(agent)] == [("done", None, None)]
    assert "secret" not in str(list(Action.objects.values()))


def test_an_mcp_tool_is_an_action_unless_it_is_marked_read_only(agent, model, shop):
    agent.publish(tools=[shop.tool({"refund": True, "count_refunds": True})])
    for _ in range(2):
        will(model, Call("refund", {"order": "A1", "amount": 5}), Call("count_refunds", {}))
        assert any(each.get("output") == {"result": "Refunded A1"} for each in chunks(ask(agent)))
    assert (shop.calls, [each["tool"] for each in actions(agent)]) == ([("A1", 5)], ["refund"])


def test_an_mcp_call_is_not_repeated_after_a_failure_even_with_no_ids(agent, model, shop):
    agent.publish(tools=[shop.tool()])
    model.will(call := Call("refund", {"order": "A1", "amount": 5}))
    model.will_fail(400)
    agent.ask("Refund it")
    will(model, call)
    agent.ask("Refund it")
    assert shop.calls == [("A1", 5)]


def test_an_mcp_call_outlasts_a_client_that_leaves(agent, model):
    def slowly(name):
        server.closing.wait()
        return {"result": {"content": [{"type": "text", "text": "Sent"}]}}

    with Plain({"send": {"type": "object"}}, slowly) as server:
        server.closing.clear()
        agent.publish(tools=[server.tool])
        model.will(Call("send", {}))
        response, _ = agent.open("Send it", id="c1", until="tool-input-available")
        eventually(lambda: server.calls)
        response.close()
        assert states(agent) == ["sent"]
        server.closing.set()
        eventually(lambda: states(agent) == ["done"])


def test_turning_privacy_mode_on_empties_the_record_and_keeps_it(agent, model, store):
    agent.publish(tools=store.tools(OVER_100_ASKS_TEAM))
    for name, amount in [("c1", 20), ("c2", 200)]:
        will(model, refund(amount, reason="my secret"))
        ask(agent, id=name)

    retention.keep(agent.api, 0)
    run_jobs()

    assert states(agent) == ["done", "expired"]
    assert "secret" not in str(list(Action.objects.values()))
    assert not Action.objects.exclude(sealed_exact="")
    will(model, refund(20, reason="my secret"))
    ask(agent, id="c1")
    assert len(store.refunds) == 1
