"""A person replies only where the reply would arrive, and can find the address that a user left."""

import json
from datetime import timedelta

import pytest
from django.utils import timezone

from conversations.models import Conversation, Message
from tests.support.chat import CHAT, Guest
from tests.support.http import ok, user
from tests.support.inbox import run_jobs, titles
from tests.support.model_protocols import Call


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


def act(member, action, **more):
    page = Conversation.objects.get().get_absolute_url()
    return member.submit(f"{page}handover/", action=action, htmx=True, **more)


def desk(member):
    return member.read(Conversation.objects.get().get_absolute_url())


@pytest.mark.parametrize("who", ["visitor", "user", "visitor of an earlier release"])
def test_nobody_replies_while_the_chat_page_is_off(api, agent, admin, who):
    Guest(agent, api.token("zoë") if who == "user" else {}).say("Hi")
    if "earlier" in who:
        Conversation.objects.update(reply_route=None)
    ok(act(admin, "take"))
    agent.publish(config={"chat": {"enabled": False}})

    assert "chat is off" in ok(act(admin, "reply", text="Hello?"), 409)["message"]
    assert "chat is off" in desk(admin)
    ok(act(admin, "closed"))
    assert ("Step in" in desk(admin), act(admin, "take").status_code) == (False, 409)
    assert not Message.objects.filter(author="human").exists()

    agent.publish(config={"chat": {"enabled": True}})
    ok(act(admin, "take"))
    ok(act(admin, "reply", text="Hello?"))


def test_a_front_end_that_shows_no_replies_keeps_its_agent(api, agent, admin):
    def ask(header, text):
        headers = {"Authorization": f"Bearer {api.headers['X-Algolia-API-Key']}", header: "c"}
        body = {"model": agent.id, "messages": [{"role": "user", "content": text}]}
        answer = api.post(f"{api.server}/openai/v1/chat/completions", json=body, headers=headers)
        return ok(answer)["choices"][0]["message"]["content"]

    ask("X-OpenWebUI-Chat-Id", "One")
    assert ("Step in" in desk(admin), act(admin, "take").status_code) == (False, 409)
    refused = api.post(f"{agent.path}/conversations/c/replies", json={"text": "Hi"})
    assert "reach nobody" in ok(refused, 409)["message"]

    ask("X-Greenroom-Conversation-Id", "Two")
    ok(act(admin, "take"))
    assert ask("X-OpenWebUI-Chat-Id", "Three") == "Hello there."
    assert agent.conversation("c")["handover"] is None


def test_an_import_can_be_handed_over_once_it_goes_on(api, agent, admin, provider, model):
    agent.ask("Hi", id="c")
    file = json.dumps(ok(api.get(f"{agent.path}/conversations/export")))
    other = api.agent(provider, config=CHAT)
    admin.submit("/conversations/upload/", agent=other.id, files={"file": ("a.json", file)})
    run_jobs()
    one = f"{other.path}/conversations/c"
    ok(api.post(f"{one}/handover"), 409)

    model.will(Call("request_human", {}))
    other.ask(user("A person, please", "m2"), id="c")

    assert other.conversation("c")["handover"] == "waiting"
    ok(api.post(f"{one}/replies", json={"text": "Here"}), 201)


def test_an_address_is_checked_and_can_be_corrected(agent):
    guest = Guest(agent)
    guest.say("Hi")

    def leave(contact):
        return guest.do("waiting", contact=contact)

    for wrong in ("asdf", "zoe@example", "zoe@example,com", "zoe @example.com", "123", "1" * 30):
        assert "check the email address" in ok(leave(wrong), 422)["message"]
    assert agent.conversation(guest.conversation)["handover"] is None
    for typed, kept in [
        (" zoë+shop@blåbær.example ", "zoë+shop@blåbær.example"),
        ("(555) 010-0199 ext. 12", "(555) 010-0199 ext. 12"),
        ("\u202a+٩٧١ ٥٠\u2011١٢٣٤٥٦٧\u202c", "+971 50-1234567"),
    ]:
        ok(leave(typed), 204)
        assert agent.conversation(guest.conversation)["handoverContact"] == kept


def test_an_address_is_found_until_it_expires(api, agent, admin):
    for name, contact in [("Mail", "Zoe@example.com"), ("Phone", "+44 20 7946 0958")]:
        agent.ask(name, id=name)
        ok(api.post(f"{agent.path}/conversations/{name}/handover", json={"contact": contact}))
    agent.ask("I am zoe@example.com", id="said")

    assert titles(admin, q="zoe@example.com") == ["I am zoe@example.com", "Mail"]
    for typed in ("+442079460958", "020 7946-0958", "7946"):
        assert titles(admin, q=typed) == ["Phone"]
    Conversation.objects.update(contact_written_at=timezone.now() - timedelta(days=91))
    assert titles(admin, q="7946") == []
