"""Personal data goes nowhere that erasure cannot follow, and nothing says it is gone before it is."""

import html
import json
import re
from importlib import import_module

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from agents.knowledge.models import Document
from conversations.desk.inbox.models import SavedView
from conversations.improving.fixes.models import Proposal
from conversations.improving.rehearsals.models import Check
from conversations.models import Conversation, Message
from conversations.models.topic import Topic
from conversations.records.imports import importing
from conversations.records.privacy import erasure, user_data
from conversations.records.privacy.models import Receipt
from tests.support.http import ok, user, words
from tests.support.inbox import all_matching, export, open_dialog, run_jobs, titles
from tests.support.rehearsals import start
from tests.support.retention import keep
from tests.support.transfer import record

REPLY = "Hi Ann, order AB-7731 ships within 30 days. We wrote to ann@example.com about 99887766."


@pytest.fixture
def save_as_answer(api, provider, admin):
    agent = api.agent(provider, config={"handover": {"enabled": True}})
    agent.ask(user("Where is order AB-7731?", "u1"), id="c")
    ok(api.post(f"{agent.path}/conversations/c/replies", json={"text": REPLY}))
    return f"/fixes/answers/{Message.objects.get(author='human').pk}/"


def test_a_reply_is_offered_as_an_answer_without_its_users_details(save_as_answer, admin):
    offered = re.search(r'<textarea name="answer"[^>]*>\s*(.*?)<', admin.get(save_as_answer).text)

    assert html.unescape(offered[1]) == (
        "Hi Ann, order […] ships within 30 days. We wrote to [email] about […]."
    )


@pytest.mark.parametrize(
    ("answer", "vouched", "saved"),
    [
        (REPLY, "", False),
        ("Hi Ann, your order ships within 30 days.", "", False),
        ("Parcels leave our warehouse in a month.", "", True),
        ("Hi, an order ships within 30 days.", "on", True),
    ],
)
def test_a_reply_is_shared_only_once_rewritten_or_vouched_for(
    save_as_answer, admin, answer, vouched, saved
):
    admin.submit(save_as_answer, question="When do orders ship?", answer=answer, vouched=vouched)

    assert Document.objects.exists() == saved


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("route", ["user", "conversation", "privacy"])
def test_a_view_goes_with_the_last_conversation_that_has_its_words(
    api, agent, admin, route, released
):
    agent.ask(user("I am Zelda Quarn, about a refund", "u1"), id="a", headers=api.token("zq"))
    agent.ask(user("A refund please", "u1"), id="b")
    for name, query in {
        "name": "q=zelda+quarn",
        "common": "q=refund",
        "watch": "q=lawsuit",
    }.items():
        admin.submit("/conversations/views/new/", name=name, query=query)
    if released:
        SavedView.objects.update(has_matched=None)

    if route == "privacy":
        keep(api, 0)
    else:
        ok(api.delete("/user-data/zq" if route == "user" else f"{agent.path}/conversations/a"))
    run_jobs()

    left = ["watch"] if route == "privacy" else ["common", "watch"]
    assert [view.name for view in SavedView.objects.all()] == left


def test_a_proposal_for_a_topic_goes_with_the_user_whose_words_it_repeats(api, agent):
    agent.ask(user("Do points expire? I am Zelda Quarn", "u1"), id="a", headers=api.token("zq"))
    agent.ask(user("When do points expire?", "u1"), id="b")
    topic = Topic.objects.create(agent_id=agent.id)
    Conversation.objects.update(topic=topic)
    for answer in ("Points expire in a year.", "As we told Ms Quarn, in a year."):
        Proposal.objects.create(agent_id=agent.id, topic=topic, question="Points?", answer=answer)

    agent.ask(user("Quarn again", "u1"), id="of no topic", headers=api.token("zq"))

    ok(api.delete(f"{agent.path}/conversations/a"))
    assert Proposal.objects.count() == 2
    ok(api.delete("/user-data/zq"))

    assert [each.answer for each in Proposal.objects.all()] == ["Points expire in a year."]


def test_a_check_that_the_first_release_copied_from_a_users_preview_goes_with_them(api, agent):
    tried = {"configuration": {"instructions": "Try"}}
    agent.ask(user("I am Zelda", "u1"), id="p", headers=api.token("zq"), body=tried)
    for text in ("I am Zelda", "Written by hand"):
        said = {"id": "u1", "role": "user", "parts": [{"type": "text", "text": text}]}
        Check.objects.create(agent_id=agent.id, name=text, messages=[said])

    import_module("conversations.migrations.0020_what_outlived_erasure").tie_checks(apps, None)
    ok(api.delete("/user-data/zq"))
    run_jobs()

    assert [check.name for check in Check.objects.all()] == ["Written by hand"]


def test_an_erasure_that_crashes_has_done_nothing(api, agent, admin, monkeypatch):
    agent.ask(user("Hi", "u1"), id="c", headers=api.token("zq"))
    monkeypatch.setattr(user_data, "remove_with_user", lambda _: 1 / 0)

    assert api.delete("/user-data/zq").status_code == 500
    assert (titles(admin), Receipt.objects.count()) == (["Hi"], 0)


def test_a_large_deletion_can_be_read_nowhere_before_its_job_runs(
    api, provider, admin, model, monkeypatch
):
    monkeypatch.setattr(erasure, "HIDE_BATCH", 1)
    agent = api.agent(provider)
    for id in "abc":
        agent.ask(user(f"Secret {id}" if id != "c" else "Kept", "u1"), id=id)
    selection, pk = all_matching(admin, "q=secret"), Conversation.objects.get(external_id="a").pk
    file = export(admin, selection, "json").url

    open_dialog(admin, "delete", selection)(confirmation="delete")

    assert titles(admin) == ["Kept"]
    assert {admin.get(url).status_code for url in (f"/conversations/{pk}/", file)} == {404}
    assert api.get(f"{agent.path}/conversations/a").status_code == 404
    assert "Secret" not in api.get(f"{agent.path}/conversations/export").text
    assert agent.ask("Secret b").headers["X-Cache"] == "MISS"
    agent.ask(user("Again", "u2"), id="a")
    assert "Secret" not in model.last.text
    run_jobs()
    assert titles(admin) == ["Again", "Kept"]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "export.json").write_text(json.dumps([record(id) for id in "abc"]))
    return path


def test_an_import_stops_when_its_agent_is_deleted(api, agent, file, monkeypatch):
    monkeypatch.setattr(importing, "BATCH", 1)
    monkeypatch.setattr(importing, "give_way", lambda: api.delete(agent.path))

    with pytest.raises(CommandError, match="has been deleted"):
        call_command("import_conversations", agent.id, file)

    assert not Conversation.objects.filter(deleted_at=None).exists()


def test_privacy_mode_refuses_an_import_and_does_not_block_a_later_one(api, agent, admin, file):
    call_command("import_conversations", agent.id, file)
    before = titles(admin)
    keep(api, 0)
    run_jobs()

    with pytest.raises(CommandError, match="Privacy mode"):
        call_command("import_conversations", agent.id, file)
    keep(api, 90)
    call_command("import_conversations", agent.id, file)

    assert sorted(titles(admin)) == sorted(before)
    assert len(before) == 3


def test_retention_says_all_that_it_removes_and_why(api, agent, admin):
    agent.ask(user("Hi", "u1"), id="c")
    job = open_dialog(admin, "export", all_matching(admin))(format="json").headers["Location"]
    run_jobs()
    warning = words(admin.get("/settings/retention/0/"))

    keep(api, 30)

    assert all(word in warning for word in ("handover", "topics", "proposed answers", "checks"))
    assert "Retention was shortened." in admin.read(job)


def test_a_rehearsal_says_when_it_sends_users_words_to_a_new_provider(api, agent, model, admin):
    agent.ask(user("Hi", "u1"), id="c")
    before, _ = start(admin, agent)
    ok(api.patch(agent.path, json={"providerId": api.provider(model)}))

    after, _ = start(admin, agent)

    assert ["only the draft uses" in page for page in (before, after)] == [False, True]


def test_a_view_of_an_address_that_was_left_goes_with_its_conversation(api, agent, admin):
    agent.publish(config={"handover": {"enabled": True}})
    agent.ask(user("Hi", "u1"), id="c")
    ok(api.post(f"{agent.path}/conversations/c/handover", json={"contact": "zelda@example.com"}))
    admin.submit("/conversations/views/new/", name="Hers", query="q=zelda%40example.com")
    assert SavedView.objects.exists()

    ok(api.delete(f"{agent.path}/conversations/c"))
    run_jobs()

    assert not SavedView.objects.exists()
