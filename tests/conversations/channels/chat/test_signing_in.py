"""A browser's visitor, and the users who sign in at it."""

from datetime import timedelta

import pytest
from django.utils import timezone

from conversations.models import Message
from tests.support.chat import CHAT, Following, Guest, new_id
from tests.support.http import ok


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


@pytest.mark.parametrize("chat", ["a handover", "an old handover", "no handover"])
def test_only_a_current_handover_goes_along_with_whoever_signs_in(api, agent, chat):
    visitor = Guest(agent)
    visitor.say("Mine", wantsPerson=chat != "no handover")
    if chat == "an old handover":
        then = timezone.now() - timedelta(minutes=61)
        Message.objects.update(created_at=then)
        # A reviewer's reply does not show that the visitor is still there.
        ok(
            api.post(
                f"{agent.path}/conversations/{visitor.conversation}/replies", json={"text": "Hi"}
            )
        )
    secret = {"X-Greenroom-Visitor": visitor.headers["X-Greenroom-Visitor"]}

    signed_in = Guest(agent, api.token("zoë") | secret)
    statuses = [
        each.do("history", conversation=visitor.conversation).status_code
        for each in (signed_in, visitor)
    ]

    assert statuses == ([200, 404] if chat == "a handover" else [404, 200])
    assert ("Mine" in api.get("/user-data/zoë").text) == (chat == "a handover")


def test_a_user_finds_their_handover_or_latest_chat_on_another_device(api, agent):
    laptop, phone = (Guest(agent, api.token("zoë")) for _ in range(2))
    first, second = laptop.conversation, new_id()
    laptop.say("First")
    laptop.say("Second", conversation=second)
    agent.ask("In the shop's own app", id="chat_7", headers=api.token("zoë"))

    found = ok(phone.do("history", resume=True))
    assert (found["conversation"], "Second" in found["html"]) == (second, True)
    ok(phone.do("history", resume=True, left=second), 404)
    ok(Guest(agent, api.token("someone else")).do("history", resume=True), 404)

    ok(laptop.do("waiting"), 204)
    assert ok(phone.do("history", resume=True))["conversation"] == first


def test_a_tab_that_stays_signed_out_hears_no_more_of_the_handover(api, agent):
    guest = Guest(agent)
    guest.say("A person", wantsPerson=True)

    with Following(guest, "POST", "events", json={"conversation": guest.conversation}) as stream:
        stream.next()
        guest.headers.update(api.token("zoë"))
        ok(guest.do("history"))
        replies = f"{agent.path}/conversations/{guest.conversation}/replies"
        ok(api.post(replies, json={"text": "Your order, Zoë"}), 201)
        assert stream.next()[0] == "ended"
