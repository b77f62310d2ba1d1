"""What history from a helpdesk takes part in, and what it stays out of."""

import json

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from conversations.improving.rehearsals.models import Check, Rehearsal, SheetQuestion
from conversations.models import Conversation, Message
from conversations.models.topic import Topic
from conversations.outcomes.insights.models import Totals
from conversations.outcomes.topics.models import Question
from tests.support import helpdesks as made
from tests.support import rehearsals
from tests.support.analysis import ASKED, UNKNOWN, analyse, leave, talk, topics
from tests.support.helpdesks import EMAIL, lines
from tests.support.http import ok, user
from tests.support.inbox import run_jobs, titles
from tests.support.retention import age, keep
from tests.support.transfer import upload, upload_history

TICKETS = lines(*(made.zendesk(n, ASKED, f"{n}@example.com") for n in range(6)))


def listed(agent):
    return ok(agent.api.get(f"{agent.path}/conversations"))["data"]


def test_it_has_topics_and_is_in_no_figure(agent, admin, signed_in, tmp_path):
    (file := tmp_path / "tickets.json").write_text(TICKETS)
    call_command("import_conversations", agent.id, file, "--history")
    age(1, *(f"zendesk-{n}" for n in range(6)))
    Conversation.objects.update(review_state="attention")
    analyse()

    assert [(t["conversations"], t["unresolved"]) for t in topics(agent)] == [(6, 0)]
    assert Question.objects.count() == 6
    assert {each["resolution"] for each in listed(agent)} == {None}
    assert not Totals.objects.exists()
    assert ok(agent.api.get(f"{agent.path}/helped"))["conversations"] == 0
    verdict = agent.api.put(f"{agent.path}/conversations/zendesk-1/verdict", json={"helped": True})
    assert verdict.status_code == 409
    assert len(titles(admin, q="warranty")) == 6
    assert titles(admin, days="totals") == []
    overview = admin.read("/")
    assert "What customers asked in your helpdesk" in overview
    assert "attention" not in overview
    assert "helpdesk" not in signed_in("viewer").read("/")


def test_an_unpublished_agents_sheet_takes_its_common_questions(api, model, admin):
    agent = api.agent(api.provider(model), publish=False)
    upload_history(admin, agent, TICKETS)
    analyse()

    admin.submit(reverse("rehearsals:add_common_questions", args=[agent.id]))

    assert [each.text for each in SheetQuestion.objects.all()] == [ASKED]


def test_a_topics_share_of_unhelped_leaves_history_out(agent, admin, model):
    upload_history(admin, agent, TICKETS)
    talk(agent, model, "live", ASKED, UNKNOWN)
    leave("live")

    topic = Topic.objects.get()
    assert (topic.conversations, topic.this_week, topic.unhelped_users) == (7, 1, 1)
    assert "7 (6 from history) 1 1 (100%)" in admin.read(reverse("topics:list"))


def test_a_reply_is_a_persons_and_takes_no_vote(agent, admin):
    upload_history(admin, agent, lines(made.intercom() | {"source": None}))
    Conversation.objects.update(user_id="")

    page = admin.read(Conversation.objects.get().get_absolute_url())

    assert "Started 4 Mar 2019" in page
    assert "Support" in page
    assert "Fix this answer" not in page
    assert agent.vote(Message.objects.get(role="assistant").external_id, 0).status_code == 404


def test_a_rehearsal_sets_the_draft_beside_the_persons_reply(agent, admin, model):
    upload_history(admin, agent, "Question,Answer\nHow long?,Two years.\n")
    model.will("Three years.")

    rehearsals.start(admin, agent, which="source=history")
    run_jobs()

    report = admin.read(Rehearsal.objects.get().get_absolute_url())
    assert "A person’s reply Two years." in report
    assert "Three years." in report
    reply = Message.objects.get(role="assistant").pk
    check = {"name": "Warranty", "question": "How long?", "type0": "contains", "value0": "Two"}
    admin.submit(reverse("rehearsals:make_check", args=[agent.id, reply]), **check)
    assert Check.objects.get().conversation.is_history


def test_it_lives_from_its_import_and_an_export_does_not_lengthen_that(agent, admin):
    keep(agent.api, 30)
    upload_history(admin, agent, lines(made.zendesk()))
    age(29, "zendesk-7")
    [before] = ok(agent.api.get(f"{agent.path}/conversations/export"))

    for again in (upload, upload_history):
        agent.api.delete(f"{agent.path}/conversations/zendesk-7")
        assert "1 conversation imported" in again(admin, agent, lines(before))
        assert ok(agent.api.get(f"{agent.path}/conversations/export")) == [before]

    assert not Totals.objects.exists()
    age(2, "zendesk-7")
    assert listed(agent) == []


def test_privacy_mode_refuses_it(agent, tmp_path):
    keep(agent.api, 0)
    (file := tmp_path / "tickets.json").write_text(TICKETS)

    with pytest.raises(CommandError, match="Privacy mode"):
        call_command("import_conversations", agent.id, file, "--history")
    assert not Conversation.objects.exists()


@pytest.mark.parametrize("external_id", [None, "ann"])
def test_a_masked_address_still_finds_and_erases_its_tickets(api, model, admin, external_id):
    agent = api.agent(api.provider(model), config={"redaction": {"kinds": ["email"]}})
    ticket = made.zendesk(asked=f"Write to {EMAIL}") | {"subject": f"From {EMAIL}"}
    ticket["requester"]["external_id"] = external_id
    content = lines(ticket, made.zendesk(8, email="other@example.com"))
    upload_history(admin, agent, content)
    exported = ok(api.get(f"{agent.path}/conversations/export"))
    assert "example.com" not in json.dumps(exported)
    assert exported[0]["userToken"] == (external_id or "zendesk-user-107")
    assert len(titles(admin, user=EMAIL.upper())) == 1

    assert api.delete(f"/user-data/{EMAIL.lower()}").is_success
    run_jobs()

    assert "1 of users who have been erased" in upload_history(admin, agent, content)
    assert "1 of users who have been erased" in upload(admin, agent, json.dumps(exported))
    assert [each.external_id for each in Conversation.objects.all()] == ["zendesk-8"]


def test_an_apps_id_that_looks_like_personal_data_still_erases_its_tickets(api, model, admin):
    agent = api.agent(api.provider(model), config={"redaction": {"kinds": ["email", "phone"]}})
    ids, tickets = ["+4791234567", "login@example.com"], [made.zendesk(7), made.zendesk(8)]
    for ticket, external_id in zip(tickets, ids, strict=True):
        ticket["requester"]["external_id"] = external_id
    upload_history(admin, agent, lines(*tickets))
    assert len(listed(agent)) == 2

    for external_id in ids:
        ok(api.delete(f"/user-data/{external_id}"))

    assert listed(agent) == []


def test_no_token_opens_history_and_no_turn_goes_on_in_it(agent, admin, api):
    upload_history(admin, agent, lines(made.zendesk(email="ann")))
    theirs = api.token("ann")

    assert ok(api.get(f"{agent.path}/conversations", headers=theirs))["data"] == []
    assert api.get(f"{agent.path}/conversations/zendesk-7", headers=theirs).status_code == 404
    assert agent.ask(user("More", "m9"), id="zendesk-7", headers=theirs).status_code == 403
