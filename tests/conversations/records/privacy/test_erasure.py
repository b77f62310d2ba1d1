import threading
from contextlib import nullcontext

import pytest
from django.core.management import call_command
from django.db import connection
from django.db.models import Sum
from django.utils import timezone

from conversations.models import Conversation, Message
from conversations.outcomes.insights.models import TurnUsage
from conversations.records.cache.models import CachedAnswer
from conversations.records.privacy import erasure
from conversations.records.privacy.models import DeletionBatch, Receipt
from conversations.records.search.models import SearchEntry
from dashboard.audit.models import Entry
from dashboard.jobs import running
from dashboard.jobs.models import Job
from dashboard.storage import batches, fulltext
from tests.support.http import Agent, ok, user
from tests.support.inbox import all_matching, export, open_dialog, run_jobs, titles
from tests.support.retention import age


def test_deleted_conversations_vanish_before_their_job_runs_and_usage_stays(agent, admin):
    agent.ask("Doomed", id="c")
    url = Conversation.objects.get().get_absolute_url()
    ok(agent.api.delete(f"{agent.path}/conversations/c"), 204)

    assert (agent.listed(), titles(admin, q="doomed"), admin.get(url).status_code) == ([], [], 404)
    run_jobs()
    assert not Message.objects.exists()
    assert TurnUsage.objects.aggregate(n=Sum("output_tokens")) == {"n": 7}


def test_the_apis_bulk_delete_needs_a_date(agent):
    for id, days in (("old", 10), ("new", 0)):
        agent.ask("Hi", id=id)
        age(days, id)
    day = agent.conversation("old")["createdAt"][:10]

    assert "startDate" in ok(agent.api.delete(f"{agent.path}/conversations"), 400)["message"]
    ok(agent.api.delete(f"{agent.path}/conversations?endDate={day}"), 204)
    assert agent.listed() == ["new"]


def test_a_user_deletes_only_their_own(api, agent, key_with):
    public, ann, bob = Agent(key_with("search"), agent.id), api.token("ann"), api.token("bob")
    public.ask("Hi", id="c", headers=ann)

    statuses = [
        public.api.delete(f"{agent.path}/conversations/c", headers=h).status_code
        for h in (None, bob, ann)
    ]
    assert statuses == [403, 404, 204]


def test_a_large_deletion_asks_for_a_word_and_works_in_batches(admin, monkeypatch):
    monkeypatch.setattr(erasure, "PURGE_BATCH", 70)
    admin.submit("/conversations/samples/add/")
    confirm = open_dialog(admin, "delete", all_matching(admin))

    assert confirm().status_code == 422
    job = confirm(confirmation="delete").headers["Location"]
    assert titles(admin) == []
    run_jobs()
    assert "300 conversations removed" in admin.read(job)
    assert not Conversation.objects.exists()


def test_a_deletion_too_large_for_its_request_takes_just_what_was_confirmed(
    agent, admin, monkeypatch
):
    monkeypatch.setattr(erasure, "HIDE_BATCH", 70)
    monkeypatch.setattr(erasure, "PURGE_MESSAGES", 200)
    monkeypatch.setattr(batches, "_WORTH_SHARING", 10)
    agent.ask("Not a sample", id="kept")
    admin.submit("/conversations/samples/add/")
    samples = all_matching(admin, "source=sample")
    file = export(admin, samples, "json").url

    job = open_dialog(admin, "delete", samples)(confirmation="delete").headers["Location"]
    agent.ask("Later", id="later")

    assert "already gone from every page" in admin.read(job)
    assert titles(admin) == ["Later", "Not a sample"]
    assert Entry.objects.first().subject == "300 conversations"
    run_jobs()
    assert "300 conversations removed" in admin.read(job)
    assert titles(admin) == ["Later", "Not a sample"]
    assert (Message.objects.count(), DeletionBatch.objects.count()) == (4, 0)
    assert admin.get(file).status_code != 200


def test_a_purge_that_is_under_way_takes_on_a_large_deletion(agent, admin, monkeypatch):
    monkeypatch.setattr(erasure, "HIDE_BATCH", 70)
    admin.submit("/conversations/samples/add/")
    run_jobs()
    agent.ask("Hi", id="c")
    ok(agent.api.delete(f"{agent.path}/conversations/c"), 204)
    first, confirm = running.due().get(), open_dialog(admin, "delete", all_matching(admin))
    meanwhile = [lambda: confirm(confirmation="delete")]
    pausing = nullcontext(lambda: meanwhile and meanwhile.pop()())
    monkeypatch.setattr(erasure, "heavy_batches", lambda: pausing)

    running.run(first.pk)

    assert not Conversation.objects.exists()


def test_a_file_imported_straight_after_a_large_deletion_takes_its_place(
    agent, admin, monkeypatch, tmp_path
):
    monkeypatch.setattr(erasure, "HIDE_BATCH", 1)
    for id in "ab":
        agent.ask(f"About {id}", id=id)
    (file := tmp_path / "again.json").write_bytes(
        export(admin, all_matching(admin), "json").content
    )
    open_dialog(admin, "delete", all_matching(admin))(confirmation="delete")
    assert DeletionBatch.objects.count() == 2

    call_command("import_conversations", agent.id, file)
    run_jobs()

    assert titles(admin) == ["About b", "About a"]
    assert Conversation.objects.count() == 2


def test_the_sweep_finishes_a_large_deletion_whose_job_failed(admin, monkeypatch):
    monkeypatch.setattr(erasure, "HIDE_BATCH", 70)
    admin.submit("/conversations/samples/add/")
    open_dialog(admin, "delete", all_matching(admin))(confirmation="delete")
    Job.objects.filter(kind="erase").update(state="failed", finished_at=timezone.now())

    call_command("sweep")

    assert not Conversation.objects.exists()


@pytest.mark.parametrize("purged", [False, True])
@pytest.mark.parametrize("stored", [False, True])
def test_what_is_erased_while_it_streams_does_not_come_back(api, provider, model, purged, stored):
    agent, gate = api.agent(provider), threading.Event()
    model.will("Begun", gate, " and finished")
    _, rest = agent.open("Hi", id="c" if stored else None, headers=api.token("ann"), until="Begun")
    api.delete("/user-data/ann")
    if purged:
        run_jobs()
    gate.set()

    assert "and finished" in "".join(rest)
    assert agent.listed() == []
    assert "finished" not in str(list(Message.objects.values()))
    assert not CachedAnswer.objects.exists()


def test_one_users_data_is_exported_and_erased_with_a_receipt(api, agent, provider, signed_in):
    lead, other, ann = signed_in("reviewer"), api.agent(provider), api.token("ann/1")
    agent.ask("One", id="a", headers=ann)
    other.ask("Two", id="b", headers=ann)
    agent.ask("Kept", id="c", headers=api.token("bob"))

    assert [row["id"] for row in ok(api.get("/user-data/ann%2F1"))["conversations"]] == ["a", "b"]
    found = lead.read("/settings/user-data/", user="ann/1")
    assert "Conversations 2 Messages 4" in found
    assert "Votes" not in found
    receipt = lead.submit("/settings/user-data/erase/", user="ann/1", confirmation="erase").headers[
        "Location"
    ]
    assert ok(api.get("/user-data/ann%2F1")) == {"conversations": [], "memories": []}
    assert "was complete" not in lead.read(receipt)
    run_jobs()

    assert "Cached answers 1" in lead.read(receipt)
    assert "Votes 0" in lead.read(receipt)
    assert "was complete" in lead.read(receipt)
    assert "This user was erased" in lead.read("/settings/user-data/", user="ann/1")
    assert "ann/1" not in str([*Receipt.objects.values(), *Entry.objects.values()])
    assert agent.listed() == ["c"]


def test_the_sweep_removes_what_expired_and_says_so(agent, admin):
    agent.ask("Gone", id="old")
    agent.ask(user("Early", "u1"), id="going")
    age(60, "old", "going")
    agent.ask(user("Late", "u2"), id="going")
    age(40, "old", "going")
    assert "1 hidden conversation awaits removal" in admin.read("/settings/retention/")

    admin.submit("/settings/retention/sweep/")
    run_jobs()

    page = admin.read("/settings/retention/")
    assert "Removed 1 conversation and 2 expired messages" in page
    assert "0 hidden conversations" in page
    assert list(Conversation.objects.values_list("title", "message_count")) == [("", 2)]


def test_the_search_index_survives_thousands_of_erasures(agent, admin):
    agent.ask("Needle", id="c")
    for number in range(2100 if connection.vendor == "sqlite" else 1):
        SearchEntry.objects.filter(terms__contains="hello").update(terms=f" hello {number} ")
        list(fulltext.forget_deleted())

    assert titles(admin, q="needle") == ["Needle"]
