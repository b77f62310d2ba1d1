"""A user who has left the chat is reached by email, and nobody else is."""

import json
from datetime import timedelta
from unittest.mock import patch

import pytest

from conversations.channels.email.models import Mail
from conversations.desk.approvals import telling
from conversations.models import Conversation
from tests.support import refunds
from tests.support.chat import CHAT, Following, Guest
from tests.support.http import ok, user
from tests.support.inbox import on_a_thread
from tests.support.mail import ANN, DRAFTS, SENDER, SUPPORT, arrives, letter, post, send_due
from tests.support.transfer import record, upload

SPAM = "Buy pills at pills.example"


@pytest.fixture
def agent(api, provider, smtp):
    return api.agent(provider, config=CHAT | DRAFTS)


def has_left(agent, address=ANN, **headers):
    guest = Guest(agent, headers)
    guest.say(SPAM)
    ok(guest.do("waiting", contact=address))
    return guest


def reply(agent, name, /, text="We have found it.", **more):
    path = f"{agent.path}/conversations/{name}/replies"
    return ok(agent.api.post(path, json={"text": text, **more}))


def test_a_reply_reaches_them_and_their_answer_comes_back(agent, model, smtp, admin):
    guest = has_left(agent, **{"Accept-Language": "de"})
    send_due()
    assert smtp.received == []
    assert reply(agent, guest.conversation, name="Sam")["email"] == {"delivery": "waiting"}
    send_due()

    [mail] = smtp.to(ANN)
    assert (mail["From"], mail["Reply-To"]) == (f"Sam <{SUPPORT}>", SUPPORT)
    assert mail["Subject"] == "Eine Antwort von unserem Support-Team"
    assert mail.text.startswith("We have found it.")
    assert b"pills" not in mail.raw
    ok(agent.api.delete(f"{agent.path}/conversations/{guest.conversation}/handover"))

    # A mail service has replaced the ID, so only the reference is known.
    answer = letter("Thank you!", References=f"{mail['References']} <other@relay.example>")
    assert arrives(agent, answer) == guest.conversation
    assert (len(model.requests), agent.listed(handover="open")) == (1, [guest.conversation])
    assert agent.said(guest.conversation)[-1] == "Thank you!"
    assert "Thank you!" not in ok(guest.do("history"))["html"]
    assert "Confirmed address" in admin.read(Conversation.objects.get().get_absolute_url())

    ok(agent.api.delete(f"{agent.path}/conversations/{guest.conversation}/handover"))
    guest.say("Back again")
    assert ("We have found it." in model.last.text, "Thank you!" in model.last.text) == (
        True,
        False,
    )
    # An erasure finds what they mailed, even after the chat's address is changed.
    ok(guest.do("waiting", contact="other@customer.example"))
    ok(agent.api.delete(f"/user-data/{ANN}"))
    assert agent.listed() == []


def test_it_works_with_the_mailbox_and_the_chat_page_off(agent, smtp):
    guest = has_left(agent)
    agent.publish(config={"email": {"enabled": False}, "chat": {"enabled": False}})
    reply(agent, guest.conversation)
    send_due()

    [mail] = smtp.received
    assert SENDER in mail["From"]
    assert "You can reply" not in mail.text
    assert ok(post(agent, letter(answering=mail)))["conversationId"] == guest.conversation


def test_someone_who_is_in_the_chat_is_mailed_only_what_they_leave_unanswered(agent, smtp):
    guest = has_left(agent)
    with Following(guest, "POST", "events", json={"conversation": guest.conversation}) as stream:
        for text in ["Seen and answered", "Left unanswered"]:
            reply(agent, guest.conversation, text)
            while stream.next()[0] != "reply":
                pass
            send_due()
            if text == "Seen and answered":
                guest.do("send", id="chat_" + "1" * 32, text="I am here")
    assert smtp.received == []

    with patch("conversations.channels.email.composing.TO_ANSWER_IN_THE_CHAT", timedelta()):
        send_due(timedelta(minutes=16))
    assert [mail.text.split("\n")[0] for mail in smtp.received] == ["Left unanswered"]


def test_nothing_is_mailed_without_a_server_an_address_or_the_setting(agent, settings, smtp, admin):
    by_phone, by_mail = has_left(agent, "+44 20 7946 0958"), has_left(agent)
    assert reply(agent, by_phone.conversation)["email"] is None
    agent.publish(config={"email": {"follow_up": False}})
    assert reply(agent, by_mail.conversation)["email"] is None
    agent.publish(config={"email": {"follow_up": True}})
    settings.EMAIL_URL = ""
    assert reply(agent, by_mail.conversation)["email"] is None

    assert not Mail.objects.exists()
    page = Conversation.objects.get(external_id=by_mail.conversation).get_absolute_url()
    assert "With a mail server in Settings, your reply would be emailed there" in admin.read(page)


def test_an_unconfirmed_address_gets_few_mails_and_cannot_be_confirmed_by_another(
    agent, smtp, admin
):
    guest = has_left(agent, "eve@stranger.example")
    reply(agent, guest.conversation)
    send_due()
    ok(guest.do("waiting", contact=ANN))
    assert arrives(agent, letter(answering=smtp.received[0])) != guest.conversation

    for _ in range(11):
        reply(agent, guest.conversation)
    send_due()
    assert len(smtp.to(ANN)) == 10
    page = Conversation.objects.get(external_id=guest.conversation).get_absolute_url()
    assert "has had its 10 emails for the day" in admin.read(page)


@pytest.mark.parametrize("with_people", [False, True])
def test_an_unconfirmed_address_is_told_an_outcome_in_fixed_words(
    agent, model, store, smtp, with_people
):
    agent.publish(tools=store.tools(refunds.OVER_100_ASKS_TEAM))
    guest = Guest(agent)
    refunds.will(model, refunds.refund(200))
    guest.say(SPAM)
    ok(guest.do("waiting", contact=ANN, onlyAddress=not with_people))
    assert bool(agent.listed(handover="open")) == with_people

    model.will(f"Refunded. {SPAM}")
    ok(refunds.decide(agent, refunds.actions(agent)[0]))
    send_due()
    ok(agent.api.delete(f"{agent.path}/conversations/{guest.conversation}/handover"))
    on_a_thread(telling.start)
    send_due()

    [mail] = smtp.received
    assert mail.text.startswith("Refund: Done")
    assert b"pills" not in mail.raw


def test_a_signed_in_user_is_told_in_the_agents_words_at_their_tokens_address(
    agent, api, model, store, smtp
):
    agent.publish(tools=store.tools(refunds.OVER_100_ASKS_TEAM))
    for name, claims in [("c1", {}), ("c2", {"email_verified": False})]:
        refunds.will(model, refunds.refund(200))
        refunds.ask(agent, id=name, headers=api.token(name, email=ANN, **claims))
    for action in refunds.actions(agent):
        model.will("Your 200 are on their way.")
        ok(refunds.decide(agent, action))
    send_due()

    [mail] = smtp.received
    assert mail.text.startswith("Your 200 are on their way.")
    # An app that keeps the history never had their mail, which must stay all the same.
    arrives(agent, letter("By mail", answering=mail))
    ok(api.delete(f"{agent.path}/conversations/c1/handover"))
    history = [
        user("Refund it", "u1"),
        {"id": "a1", "role": "assistant", "content": "Done."},
        user("So?", "u2"),
    ]
    agent.ask(*history, id="c1", headers=api.token("c1"))
    assert "By mail" not in model.last.text
    assert "By mail" in agent.said("c1")


@pytest.mark.parametrize(("own", "is_shown"), [("eve@customer.example", False), (ANN, True)])
def test_a_signed_in_user_reads_only_mail_from_their_own_address(agent, api, smtp, own, is_shown):
    token = api.token("eve", email=own)
    guest = has_left(agent, ANN, **token)
    reply(agent, guest.conversation)
    send_due()
    arrives(agent, letter("I live in Elm Street", answering=smtp.received[0]))

    by_api = ok(api.get(f"{agent.path}/conversations/{guest.conversation}", headers=token))
    exported = ok(api.get(f"{agent.path}/conversations/export", headers=token))
    for read in (by_api, exported, ok(guest.do("history")), ok(api.get("/user-data/eve"))):
        assert "We have found it." in str(read)
        assert ("Elm Street" in str(read)) == is_shown
    assert "Elm Street" in api.get(f"/user-data/{ANN}").text


def test_a_visitors_copy_of_their_data_has_no_mail_from_the_address_that_they_left(
    agent, api, smtp
):
    guest = has_left(agent)
    reply(agent, guest.conversation)
    send_due()
    arrives(agent, letter("I live in Elm Street", answering=smtp.received[0]))

    copy = api.get(f"/user-data/{Conversation.objects.get().user_id}").text

    assert (SPAM in copy, "Elm Street" in copy) == (True, False)


def test_an_imported_conversation_is_mailed_only_once_its_user_goes_on(agent, api, smtp, admin):
    upload(admin, agent, json.dumps([record("c1") | {"handoverContact": ANN}]))
    ok(api.post(f"{agent.path}/conversations/c1/replies", json={"text": "Too early"}), 409)
    agent.ask(user("Still there?", "u2"), id="c1", headers=api.token("ann"))

    reply(agent, "c1")
    send_due()

    [mail] = smtp.to(ANN)
    assert mail.text.startswith("We have found it.")
    assert f"replies are emailed to {ANN}" in admin.read(
        Conversation.objects.get().get_absolute_url()
    )
    assert arrives(agent, letter("Thank you!", answering=mail)) == "c1"


def test_erasing_the_address_stops_its_mail_and_its_copy_has_no_strangers_chat(agent, api, smtp):
    guest, thread = has_left(agent), arrives(agent, letter())
    reply(agent, guest.conversation)

    copy = ok(api.get(f"/user-data/{ANN}"))["conversations"]
    assert [each["id"] for each in copy] == [thread]
    assert copy[0]["messages"][0]["email"]["whole"] == "Where is my parcel?"
    ok(api.delete(f"/user-data/{ANN.upper()}"))
    send_due()
    assert (smtp.received, Conversation.objects.count(), Mail.objects.count()) == ([], 0, 0)
