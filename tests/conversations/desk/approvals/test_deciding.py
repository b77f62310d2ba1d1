"""The team decides an action that waits, and the agent tells its user."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.utils import timezone

from conversations.answering.actions import weighing
from conversations.answering.actions.models import Action
from conversations.desk.approvals import tasks
from conversations.improving.analysis import analysing
from conversations.models import Conversation
from dashboard.audit.models import Entry
from tests.support.analysis import analyse, leave, reasons
from tests.support.chat import CHAT, Following, Guest
from tests.support.http import chunks, ok, user
from tests.support.inbox import on_a_thread, run_jobs
from tests.support.receiver import add_webhook
from tests.support.refunds import (
    OVER_100_ASKS_TEAM,
    RULES,
    actions,
    ask,
    days_ago,
    decide,
    find,
    obeys,
    refund,
    states,
    told,
    will,
)
from tests.support.transfer import record, upload


@pytest.fixture
def ada(api):
    return api.token("ada")


@pytest.fixture
def waiting(agent, model, store, ada):
    agent.publish(tools=store.tools(RULES), config=CHAT)
    will(model, find(), refund(250, reason="It came broken"), then="I have asked the team.")
    ask(agent, headers=ada)
    [action] = actions(agent, state="waiting")
    return action


def test_an_approval_sends_exactly_that_input_once_and_the_agent_tells(
    agent, model, store, waiting, ada
):
    assert json.loads(told(model))["status"] == "waiting"
    assert store.refunds == []
    with Following(agent.api, "GET", f"{agent.path}/conversations/c1/events", headers=ada) as news:
        with ThreadPoolExecutor(4) as pool:
            replies = list(pool.map(lambda _: decide(agent, waiting), range(4)))
        assert sorted(each.status_code for each in replies) == [200, 409, 409, 409]
        assert (store.refunds, store.keys) == ([waiting["input"]], [waiting["id"]])
        model.will("Your refund is on its way.")
        run_jobs()
        while (event := news.next())[0] != "reply":
            assert event[0] in {"actions", "handover"}
    assert event[1]["text"] == "Your refund is on its way."
    assert "tools" not in model.last.body
    assert '"result": {"receipt": "R-1"}, "is_news": true' in model.last.messages[-1][1]
    assert agent.said("c1") == ["Refund it", "I have asked the team.", "Your refund is on its way."]
    [entry] = Entry.objects.filter(action="action_approved")
    assert entry.subject == f"refund, action {waiting['id']}"
    assert decide(agent, waiting, "decline").status_code == 409


def test_a_user_who_goes_on_in_an_imported_conversation_is_told(agent, api, model, store, admin):
    agent.publish(tools=store.tools(OVER_100_ASKS_TEAM))
    upload(admin, agent, json.dumps([record("c1")]))
    will(model, refund(250), then="I have asked the team.")
    ask(agent, headers=api.token("ann"))

    ok(decide(agent, actions(agent)[0]))
    model.will("Your refund is on its way.")
    run_jobs()

    assert agent.said("c1")[-1] == "Your refund is on its way."


def test_the_news_stays_in_a_history_that_the_client_keeps(agent, model, store, waiting, ada):
    first = agent.conversation("c1")["messages"][1]["id"]
    ok(decide(agent, waiting, "decline"))
    model.will("The team said no.")
    run_jobs()
    answer = {"id": first, "role": "assistant", "content": "I have asked the team."}
    agent.ask(user("Refund it", "u1"), answer, user("Why?", "u2"), id="c1", headers=ada)
    assert "The team said no." in model.last.text
    assert "declined" in model.last.messages[-1][1]
    assert agent.said("c1")[2:4] == ["The team said no.", "Why?"]
    assert store.refunds == []


def test_asking_again_while_it_waits_adds_nothing(agent, model, store, waiting, ada):
    will(model, find(), refund(250, reason="It came broken"))
    ask(agent, "Any news?", message="u2", headers=ada)
    assert states(agent) == ["waiting"]


def test_only_the_team_decides(agent, api, provider, key_with, store, waiting, ada):
    path = f"/actions/{waiting['id']}/approve"
    assert decide(agent, waiting, headers=ada).status_code == 403
    assert key_with("search").post(agent.path + path, headers=ada).status_code == 403
    assert key_with("search").get(f"{agent.path}/actions", headers=ada).status_code == 403
    assert api.post(api.agent(provider).path + path).status_code == 404
    assert ok(api.get(f"{agent.path}/actions", headers=api.token("bob")))["data"] == []
    assert waiting["reasons"]
    assert ok(api.get(f"{agent.path}/actions", headers=ada))["data"] == [waiting | {"reasons": []}]
    assert store.refunds == []


@pytest.mark.parametrize("change", ["order", "rule", "tool", "run"])
def test_the_refusing_rules_are_checked_again(agent, model, store, waiting, ada, change):
    if change == "order":
        store.orders["A1"]["delivered_at"] = days_ago(31)
    elif change == "rule":
        at_most = {"field": "input.amount", "is": "at_most", "value": 200}
        agent.publish(tools=store.tools({"conditions": [at_most]}))
    elif change == "tool":
        agent.publish(tools=[])
    else:
        model.otherwise = obeys
        ask(agent, "A1 250", id="c2", headers=ada)
        assert ok(decide(agent, actions(agent)[-1]))["state"] == "done"
    assert ok(decide(agent, waiting))["state"] == "refused"
    assert waiting["id"] not in store.keys
    run_jobs()
    assert len(agent.said("c1")) == 3


@pytest.mark.parametrize("asks", ["rule", "tool"])
def test_the_team_cannot_approve_in_the_users_place(agent, model, store, waiting, ada, asks):
    ask_user = {"field": "input.amount", "is": "at_most", "value": 50, "otherwise": "ask_user"}
    conditions = [*OVER_100_ASKS_TEAM["conditions"], *([ask_user] if asks == "rule" else [])]
    agent.publish(tools=store.tools({"conditions": conditions}, requiresApproval=asks == "tool"))
    refused = ok(decide(agent, waiting))
    assert (refused["state"], store.refunds) == ("refused", [])
    assert "they have not been asked" in refused["reasons"][0]["message"]

    model.will(refund(250))
    parts = chunks(ask(agent, id="c2", headers=ada))
    call = next(p["toolCallId"] for p in parts if p["type"] == "tool-input-available")
    part = {"type": "tool-refund", "toolCallId": call, "state": "input-available"}
    part["input"] = {"number": "A1", "amount": 250}
    answer = {"id": parts[0]["messageId"], "role": "assistant", "parts": [part]}
    body = {"toolApprovals": {call: {"approved": True}}}
    agent.ask(user("Refund it", "u1"), answer, id="c2", body=body, headers=ada)
    assert ok(decide(agent, actions(agent)[-1]))["state"] == "done"


def test_a_refusal_that_lifts_during_an_approval_does_not_skip_its_lookups(
    agent, model, store, waiting, ada, monkeypatch
):
    will(model, find("A2"), refund(150, "A2"))
    ask(agent, id="c2", headers=ada)
    at_most = {"field": "total.amount", "is": "at_most", "value": 300}
    agent.publish(tools=store.tools(RULES | {"conditions": [*RULES["conditions"], at_most]}))
    store.orders["A1"]["delivered_at"] = days_ago(31)
    rule_on = weighing.rule_on

    def then_the_other_is_declined(*given):
        ruled = rule_on(*given)
        Action.objects.filter(state="waiting").exclude(pk=waiting["id"]).update(state="declined")
        return ruled

    monkeypatch.setattr(weighing, "rule_on", then_the_other_is_declined)

    assert (ok(decide(agent, waiting))["state"], store.refunds) == ("refused", [])


def test_it_goes_on_waiting_if_its_lookup_fails(agent, store, waiting):
    order = store.orders.pop("A1")
    refusal = decide(agent, waiting)
    assert (refusal.status_code, states(agent)) == (424, ["waiting"])
    assert "find_order, which failed just now" in refusal.json()["message"]
    store.orders["A1"] = order
    assert ok(decide(agent, waiting))["state"] == "done"


def test_it_expires_after_the_agents_time_and_a_failing_model_does_not_keep_that_quiet(
    agent, model, store, receiver
):
    add_webhook(agent.api, receiver.url, "action.waiting")
    config = CHAT | {"actions": {"wait_hours": 2}}
    agent.publish(tools=store.tools(OVER_100_ASKS_TEAM), config=config)
    guest = Guest(agent)
    will(model, refund(250, reason="my secret"))
    guest.say("Refund it")
    assert "Waiting for our team" in ok(guest.do("history"))["html"]
    run_jobs()
    [sent] = receiver.requests
    assert sent.json["data"]["actionId"] == actions(agent)[0]["id"]
    assert b"secret" not in sent.body
    row = Action.objects.get()
    assert row.expires_at - row.created_at == timedelta(hours=2)
    Action.objects.update(expires_at=timezone.now())
    assert decide(agent, {"id": row.pk}).status_code == 409
    model.will_fail(400)
    on_a_thread(tasks.watch)
    run_jobs()
    page = ok(guest.do("history"))["html"]
    assert "Refund: Not done, because nobody approved it in time" in page
    assert "Something went wrong" not in page
    assert (states(agent), store.refunds) == (["expired"], [])


def test_the_card_and_the_plain_news_are_in_the_users_language(agent, model, store):
    agent.publish(tools=store.tools(OVER_100_ASKS_TEAM), config=CHAT)
    guest = Guest(agent, {"Accept-Language": "de"})
    will(model, refund(250))
    guest.say("Erstatten")
    assert "Wartet auf die Freigabe" in ok(guest.do("history"))["html"]

    ok(decide(agent, actions(agent)[0]))
    model.will_fail(400)
    run_jobs()

    assert "Refund: Erledigt" in ok(guest.do("history"))["html"]


def test_the_agent_stays_silent_while_a_person_has_the_chat(agent, api, store, waiting):
    ok(api.post(f"{agent.path}/conversations/c1/replies", json={"text": "I will look."}))
    ok(decide(agent, waiting))
    run_jobs()
    assert agent.said("c1")[-1] == "I will look."
    ok(api.delete(f"{agent.path}/conversations/c1/handover"), 204)
    on_a_thread(tasks.watch)
    run_jobs()
    assert agent.said("c1")[-2:] == ["I will look.", "Hello there."]


def test_a_guardrail_that_blocks_the_news_does_not_keep_it_from_the_user(agent, model, waiting):
    rule = {
        "name": "Promises",
        "scope": "output",
        "phrases": ["guarantee"],
        "fallbackResponse": "No.",
    }
    agent.publish(config=CHAT | {"guardrail": {"enabled": True, "categories": [rule]}})
    ok(decide(agent, waiting))
    model.will("I guarantee that it is refunded.")
    run_jobs()
    assert agent.said("c1")[2:] == ["Refund: Done"]


def test_the_news_does_not_turn_a_failed_conversation_into_a_helped_one(agent, model, waiting, ada):
    model.will_fail(400)
    ask(agent, "And my other order?", message="u2", headers=ada)
    ok(decide(agent, waiting, "decline"))
    run_jobs()
    Conversation.objects.update(last_message_at=timezone.now() - timedelta(hours=1))
    on_a_thread(lambda: analysing.run_now(agent.id, actor="test"))
    assert Conversation.objects.get().reason == "failed"


def test_a_user_whose_last_action_was_not_done_was_not_helped(agent, model, store, admin):
    agent.publish(tools=store.tools(OVER_100_ASKS_TEAM))
    names = ["declined", "expired", "approved", "made_up_for", "failed"]
    for name in names:
        store.status = 400 if name == "failed" else 200
        will(model, refund(20 if name == "failed" else 250))
        ask(agent, id=name)
    store.status = 200
    ask(agent, "Thanks!", id="declined", message="u2")
    declined, expired, approved, made_up_for, _ = actions(agent)
    ok(decide(agent, approved))
    ok(decide(agent, made_up_for, "decline"))
    run_jobs()
    will(model, refund(50))
    ask(agent, "Then give me fifty", id="made_up_for", message="u2")
    leave(*names)

    # With no version to speak, no message follows that would have them analysed again.
    ok(agent.api.post(f"{agent.path}/unpublish"))
    ok(decide(agent, declined, "decline"))
    Action.objects.filter(pk=expired["id"]).update(expires_at=timezone.now())
    on_a_thread(tasks.watch)
    analyse()

    assert reasons() == {
        **dict.fromkeys(["declined", "expired", "failed"], "unresolved: action_not_done"),
        **dict.fromkeys(["approved", "made_up_for"], "assumed: answered"),
    }
    page = Conversation.objects.get(external_id="expired").get_absolute_url()
    assert "The last action failed, was declined or expired." in admin.read(page)


@pytest.mark.parametrize("what", ["/conversations/c1", ""])
def test_it_goes_with_its_conversation_or_agent(agent, api, store, waiting, what):
    ok(api.delete(agent.path + what))
    assert decide(agent, waiting).status_code == 404
    run_jobs()
    assert (Action.objects.count(), store.refunds) == (0, [])
