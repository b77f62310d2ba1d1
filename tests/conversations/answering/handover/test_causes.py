"""Each way of reaching people is shown as what it was."""

import json

import pytest

from agents.providers.models import Provider
from conversations.models import Conversation
from tests.support.analysis import analyse
from tests.support.chat import CHAT, Guest
from tests.support.http import ok
from tests.support.model_protocols import Call
from tests.support.receiver import add_webhook
from tests.support.transfer import upload

pytestmark = pytest.mark.database_independent

NOT_RECORDED = "The cause of this handover was not recorded."


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


@pytest.mark.parametrize(
    ("way", "cause", "shown"),
    [
        ("button", "button", "The user chose to talk to a person."),
        ("words", "words", "The user asked for a person."),
        ("phrase", "words", "The user asked for a person."),
        ("model", "agent", "The agent called for a person."),
        ("api", "api", "Your app called for a person, by the API."),
        ("step in", "stepped_in", "A member of the team stepped in."),
        ("reply", "api_reply", "Your app stepped in with a reply, by the API."),
    ],
)
def test_the_cause_is_the_real_one(api, agent, model, admin, receiver, way, cause, shown):
    add_webhook(api, receiver.url, "handover.requested")
    guest = Guest(agent)
    guest.say("Where is my parcel?")
    one = f"{agent.path}/conversations/{guest.conversation}"
    page = Conversation.objects.get().get_absolute_url()
    model.will(Call("request_human", {}))

    match way:
        case "button":
            guest.say("Talk to a person", wantsPerson=True)
        case "words" | "model":
            guest.say("I want a real person" if way == "words" else "It is still not here")
        case "phrase":
            agent.publish(providerId=str(Provider.quotes().pk))
            guest.say("I want a real person")
        case "api":
            ok(api.post(f"{one}/handover"))
        case "step in":
            admin.submit(f"{page}handover/", action="take", htmx=True)
        case "reply":
            ok(api.post(f"{one}/replies", json={"text": "In Bergen."}))

    waits = way not in {"step in", "reply"}
    assert admin.read(page).count(shown) == 1 + waits
    # What happens once people have it changes nothing.
    guest.say("I want a real person")
    ok(api.post(f"{one}/handover", json={"contact": "zoe@example.com"}))
    ok(api.delete(f"{one}/handover"), 204)
    analyse()
    assert shown in admin.read(page)
    assert ok(api.get(one))["handoverCause"] == cause
    assert [each.json["data"]["cause"] for each in receiver.requests] == [cause] * waits


def test_a_handover_from_an_earlier_release_is_given_no_cause(api, agent, admin):
    agent.ask("Where is my parcel?", id="c")
    ok(api.post(f"{agent.path}/conversations/c/handover"))
    Conversation.objects.update(handover_cause=None)
    analyse()

    shown = admin.read(Conversation.objects.get().get_absolute_url())

    assert shown.count(NOT_RECORDED) == 2
    assert "sked for a person" not in shown


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, "Your app called for a person"),
        ({"handover": None}, "Your app called for a person"),
        ({"handoverCause": None}, NOT_RECORDED),
    ],
)
def test_an_import_keeps_the_cause_and_invents_none(api, agent, provider, admin, changes, shown):
    agent.ask("Where is my parcel?", id="c")
    ok(api.post(f"{agent.path}/conversations/c/handover"))
    other = api.agent(provider)

    upload(admin, other, json.dumps([agent.conversation("c") | changes]))
    analyse()

    assert shown in admin.read(Conversation.objects.get(agent=other.id).get_absolute_url())
    assert other.conversation("c")["resolution"] == "handed_over"
