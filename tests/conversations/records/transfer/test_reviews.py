"""What the team did to a conversation goes into an export, and comes back with an import."""

import json
from datetime import timedelta

import pytest
from django.utils import timezone

from conversations.desk.inbox.models import Label, Note
from conversations.models import Conversation
from conversations.outcomes.resolution import assessing
from conversations.records.exports import formats
from tests.support.http import ok
from tests.support.inbox import all_matching, export, run_jobs
from tests.support.retention import keep
from tests.support.transfer import record, upload


@pytest.fixture
def reviewed(api, agent, admin):
    agent.ask("Hi", id="c", headers=api.token("ann"))
    url = Conversation.objects.get().get_absolute_url()
    admin.submit(
        f"{url}review/", review_state="reviewed", assignee=admin.member.pk, add_label="Größe"
    )
    admin.submit(f"{url}resolution/", resolution="unresolved")
    for text in ("Rude twice", "Refund\nher"):
        admin.submit(f"{url}notes/", text=text)
    return url


@pytest.mark.parametrize("format", ["json", "jsonl"])
def test_a_review_is_exported_and_imported_whole(api, agent, admin, reviewed, format):
    content = export(admin, all_matching(admin), format).text
    before = json.loads(content.strip("[]\n"))["review"]
    api.delete(f"{agent.path}/conversations/c")
    run_jobs()

    report = upload(admin, agent, content)
    upload(admin, agent, content)

    assert before | {"notes": [note["text"] for note in before["notes"]]} == {
        "state": "reviewed",
        "assignee": "admin@example.com",
        "resolution": "unresolved",
        "labels": ["Größe"],
        "notes": ["Rude twice", "Refund\nher"],
    }
    assert "skipped" not in report
    assessing.assess_one(Conversation.objects.get())
    [after] = export(admin, all_matching(admin), "json").json()
    assert (after["review"], after["resolution"]) == (before, "unresolved")


def test_the_api_and_a_users_own_data_hold_no_review(api, agent, reviewed):
    for path in ("/user-data/ann", f"{agent.path}/conversations/export"):
        given = json.dumps(ok(api.get(path)))
        assert '"c"' in given
        assert not any(word in given for word in ("Rude", "admin@example.com", '"review"'))


def test_a_note_past_retention_leaves_old_exports_and_enters_no_new_one(admin, reviewed):
    old = export(admin, all_matching(admin), "json")
    Note.objects.filter(text="Rude twice").update(created_at=timezone.now() - timedelta(days=400))

    assert "Rude" not in export(admin, all_matching(admin), "json").text
    admin.submit("/settings/retention/sweep/")
    run_jobs()
    assert admin.get(old.url).status_code == 404


def from_elsewhere(**review):
    notes = [
        {"text": "Call bo@example.org", "author": "kim@elsewhere.example", "authorName": "Kim Lee"},
        {"text": "Stale", "createdAt": "2001-01-01T00:00:00Z"},
        {"text": ""},
    ]
    return json.dumps([record("c", days_ago=0) | {"review": {"notes": notes, **review}}])


def test_strangers_keep_their_names_and_their_notes_are_redacted(agent, admin):
    agent.publish(config={"redaction": {"kinds": ["email"]}})

    report = upload(admin, agent, from_elsewhere(assignee="kim@elsewhere.example", state="odd"))

    for what in ("unknown assignee", "expired note", "unreadable note", "unreadable “state” field"):
        assert f"1 {what} skipped." in report
    url = Conversation.objects.get().get_absolute_url()
    assert "Kim Lee" in admin.read(url)
    assert "Remove Call [email]" in admin.read(url)
    admin.submit(f"{url}notes/{Note.objects.get().pk}/remove/")
    assert not Note.objects.exists()


def test_privacy_mode_exports_no_note_even_before_its_sweep(api, admin, reviewed):
    keep(api, 0)

    [(_, text)] = formats.records([Conversation.objects.get().pk], "json", with_reviews=True)

    assert json.loads(text)["review"]["notes"] == []


def test_labels_join_those_that_are_here_in_any_letter_case(agent, admin):
    Label.objects.create(name="Refund")

    upload(admin, agent, from_elsewhere(labels=["refund", " REFUND ", "New"]))

    assert Conversation.objects.get().label_names == ["New", "Refund"]
