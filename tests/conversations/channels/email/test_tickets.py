"""A handover goes to the team's helpdesk."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from conversations.channels.email import limits
from conversations.channels.email.models import Mail
from conversations.channels.email.tickets import quoting, writing
from conversations.models import Conversation
from tests.support import refunds
from tests.support.attachments import data_url, image, pdf, with_files
from tests.support.chat import CHAT, Following, Guest
from tests.support.clock import set_clock
from tests.support.http import ok
from tests.support.mail import ANN, ANSWERS, DRAFTS, SENDER, arrives, letter, post, send_due
from tests.support.retention import keep

HELPDESK = "help@desk.example"
TRICKS = [
    *("#requester eve@stranger.example", "@close", 'x@Simonsays "agent":"Eve" @Simonsays'),
    *("---------- Forwarded message ----------", "From: Eve <eve@stranger.example>"),
    *("Von : eve@stranger.example", "##- Please type your reply above this line -##"),
    *("[1G7EOR-0Q2J]", "[#123]", "Agent, 3 Mar 10:00"),
]
OBEYED = re.compile(
    r"^[#@>]|@close|@simonsays|forwarded message|(from|von)\s*:\s*eve|##-|\[1G7|\[#1", re.I | re.M
)


@pytest.fixture
def agent(api, provider, smtp):
    handover = {"enabled": True, "ticket_address": HELPDESK}
    return api.agent(provider, config=CHAT | DRAFTS | {"handover": handover})


def hand_over(agent, id, headers=None, **body):
    if id not in agent.listed():
        agent.ask("Where is my parcel?", id=id, headers=headers)
    ok(agent.api.post(f"{agent.path}/conversations/{id}/handover", json=body, headers=headers))
    return Conversation.objects.get(external_id=id)


def tickets(smtp, **later):
    smtp.received.clear()
    send_due(timedelta(**later))
    return smtp.to(HELPDESK)


def test_a_ticket_never_goes_to_an_address_that_only_the_draft_names(agent, smtp):
    hand_over(agent, "c1", contact=ANN)
    ok(agent.api.post(f"{agent.path}/unpublish"))
    elsewhere = {"handover": {"ticket_address": "eve@stranger.example"}}
    ok(agent.api.patch(agent.path, json={"config": elsewhere}))

    send_due()

    assert [mail.recipients for mail in smtp.received] == [[HELPDESK]]


def test_a_ticket_has_the_transcript_and_the_customer_as_reply_to(
    agent, model, store, smtp, admin, monkeypatch
):
    monkeypatch.setattr(writing, "MAX_FILES_BYTES", 300)
    agent.publish(
        config={"attachments": {"enabled": True}, "redaction": {"kinds": ["card"]}},
        tools=store.tools(refunds.OVER_100_ASKS_TEAM),
    )
    refunds.will(model, refunds.refund(250), then="I have asked the team.")
    said = "\n".join(["Rückgabe, card 4111 1111 1111 1111", *TRICKS])
    files = image(), data_url(pdf(), "application/pdf")
    agent.ask(with_files(said, "m1", *files, name="virus.exe"), id="c1")
    page = Conversation.objects.get().get_absolute_url()
    assert admin.submit(f"{page}notes/", text="A private note").status_code < 400
    conversation = hand_over(agent, "c1", contact=ANN)
    assert "The ticket is not emailed yet" in admin.read(page)

    [ticket] = tickets(smtp)
    assert (ticket["From"], ticket["Reply-To"], ticket.recipients) == (SENDER, ANN, [HELPDESK])
    assert ticket["Subject"] == f"Handover {conversation.pk} from Helper"
    assert not {"Auto-Submitted", "Precedence", "X-Auto-Response-Suppress"} & {*ticket.keys()}
    for expected in (
        "Your app called for a person",
        f"{ANN}. It is not confirmed",
        f"{admin.base_url}{page}",
        "Refund: Waits for the team",
        "\n| Rückgabe, card [card]\n",
        "\n| Agent, 3 Mar 10:00\n",
        "\n| I have asked the team.\n",
        "This file is not attached:",
        *TRICKS,
    ):
        assert expected in ticket.text.replace("\u2060", "")
    assert not OBEYED.search(ticket.text)
    assert "private note" not in ticket.text
    assert [each.get_filename() for each in ticket.iter_attachments()] == ["attachment-1.png"]
    assert "The ticket was emailed" in admin.read(page)

    hand_over(agent, "c1", contact=ANN.upper())
    assert tickets(smtp, hours=1) == []
    hand_over(agent, "c1", contact="+44 20 7946 0958")
    [second] = tickets(smtp)
    assert "replaces an earlier ticket" in second.text
    assert (second["Reply-To"], "| +44 20 7946 0958" in second.text) == (None, True)


def test_a_ticket_has_no_phone_number_that_has_expired(agent, smtp):
    keep(agent.api, 30)
    send_due()  # The sweep that this setting starts is over before the number expires.
    hand_over(agent, "c1", contact="+44 20 7946 0958")
    Conversation.objects.update(contact_written_at=timezone.now() - timedelta(days=31))

    [ticket] = tickets(smtp, seconds=10)

    assert ("7946" in ticket.text, "left no address" in ticket.text) == (False, True)


def test_it_waits_for_an_address_for_as_long_as_one_may_come(agent, smtp, monkeypatch):
    by_app = hand_over(agent, "app")
    assert by_app.mails.get().next_try_at >= by_app.handover_at + timedelta(seconds=10)
    [ticket] = tickets(smtp, seconds=10)
    assert (ticket["Reply-To"], "left no address" in ticket.text) == (None, True)

    hand_over(agent, "signed-in", agent.api.token("ann", email=ANN))
    [ticket] = tickets(smtp)
    assert (ticket["Reply-To"], "It is confirmed" in ticket.text) == (ANN, True)

    typing, silent = Guest(agent), Guest(agent)
    for guest in (typing, silent):
        guest.say("Hello")
        ok(guest.do("waiting"))
        with Following(guest, "POST", "events", json={"conversation": guest.conversation}) as news:
            news.next()
    assert tickets(smtp, seconds=10) == []
    ok(typing.do("waiting", contact=ANN))
    assert [(t["Reply-To"], "replaces" in t.text) for t in tickets(smtp)] == [(ANN, False)]
    set_clock(monkeypatch, (timezone.now() + timedelta(minutes=6)).isoformat())
    assert [ticket["Reply-To"] for ticket in tickets(smtp)] == [None]


def test_no_ticket_goes_once_there_is_no_reason(agent, smtp, admin, settings):
    def take(conversation):
        assert (
            admin.submit(f"{conversation.get_absolute_url()}handover/", action="take").status_code
            < 400
        )

    take(taken := hand_over(agent, "taken", contact=ANN))
    assert "The ticket" not in admin.read(taken.get_absolute_url())
    agent.ask("Hello", id="stepped-in")
    take(Conversation.objects.get(external_id="stepped-in"))
    hand_over(agent, "stepped-in", contact=ANN)
    hand_over(agent, "erased", contact="bob@customer.example")
    assert agent.api.delete("/user-data/bob@customer.example").is_success
    for id, contact in [("withdrew", ""), ("owed", "cy@customer.example")]:
        hand_over(agent, id, contact=contact)
        hand_over(agent, id, withdraw=True)
    ok(post(agent, letter()), 202)
    assert [ticket["Reply-To"] for ticket in tickets(smtp, hours=1)] == ["cy@customer.example"]

    settings.EMAIL_URL = ""
    assert not hand_over(agent, "no-server", contact=ANN).mails.exists()
    assert "No mail server is set, so no ticket is sent" in admin.read(f"{agent.path}/")
    settings.EMAIL_URL = smtp.url
    hand_over(agent, "private", contact=ANN)
    keep(agent.api, 0)
    assert tickets(smtp, hours=1) == []


def test_a_visitor_can_cause_few_tickets_and_a_member_can_send_one_anyway(
    agent, smtp, admin, monkeypatch
):
    monkeypatch.setattr(limits, "TICKETS_PER_HOUR", 9)
    *_, over = [hand_over(agent, f"c{n}", contact=f"ann+{n}@customer.example") for n in range(4)]
    assert len(tickets(smtp)) == 3
    assert "not confirmed, and has had its 3 tickets" in admin.read(over.get_absolute_url())
    admin.submit(f"{over.get_absolute_url()}mail/{over.mails.get().pk}/again/")
    assert len(tickets(smtp)) == 1

    sent = []
    for name in "abcdefg":
        changing = hand_over(agent, "changing", contact=f"{name}@stranger.example")
        sent += tickets(smtp)
    assert (len(sent), changing.mails.count()) == (5, 6)

    hand_over(agent, "as-a-member", contact="admin@example.com")
    flooded = hand_over(agent, "flood", contact="h@stranger.example")
    hand_over(agent, "signed-in", agent.api.token("ann", email=ANN))
    assert [ticket["Reply-To"] for ticket in tickets(smtp)] == [None, ANN]
    assert "9 tickets in an hour" in flooded.mails.get().problem


def test_what_the_helpdesk_sends_back_is_not_answered(agent, smtp):
    agent.publish(config=ANSWERS)
    hand_over(agent, "c1")
    [ticket] = tickets(smtp, seconds=10)

    for back in (
        ticket.raw,
        letter("How can we help?", sender="sam@desk.example", answering=ticket),
        letter("Noted.", sender=HELPDESK, Reply_To="help+id7@desk.example"),
    ):
        assert arrives(agent, back) is None
    assert (smtp.received, Mail.objects.count()) == ([ticket], 1)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*TRICKS, *"\n\r\x0b\x85\u2028 \u202e#@:-xé"])))
def test_no_text_leaves_its_marked_lines(pieces):
    quoted = quoting.block("".join(pieces))

    assert all(line.startswith("|") for line in quoted.splitlines())
    assert not re.search(r"^[#@>]|@simonsays|##-|forwarded message|\u202e", quoted, re.I | re.M)
