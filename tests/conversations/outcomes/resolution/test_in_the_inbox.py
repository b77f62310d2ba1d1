"""Topic and resolution, as reviewers and apps read them and filter by them."""

import csv
import io
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics import upkeep
from conversations.records.exports import formats
from tests.support.analysis import (
    ANSWER,
    ASKED,
    UNKNOWN,
    analyse,
    counted,
    leave,
    reasons,
    talk,
    topics,
    vote,
)
from tests.support.http import ok, words
from tests.support.inbox import all_matching, export, open_dialog, run_jobs, titles
from tests.support.retention import keep

NAME = "=Warranty <i>"


def path(id):
    return Conversation.objects.get(external_id=id).get_absolute_url()


def put_in_topic(agent, name, *ids):
    topic = Topic.objects.create(agent_id=agent.id, name=name, named_by="person")
    Conversation.objects.filter(external_id__in=ids).update(topic=topic)
    upkeep.recount(topic.pk)
    return str(topic.pk)


@pytest.fixture
def topic(agent, model):
    talk(agent, model, "helped", ASKED, ANSWER)
    talk(agent, model, "unhelped", "Is there a warranty on tents?", UNKNOWN)
    talk(agent, model, "other", "Do you sell canoes?", UNKNOWN)
    leave(*reasons())
    return put_in_topic(agent, NAME, "helped", "unhelped")


def test_a_reviewers_choice_beats_a_vote_and_can_be_undone(agent, topic, signed_in):
    reviewer = signed_in("reviewer")
    assert "Unresolved The agent said that it does not know." in reviewer.read(path("unhelped"))

    line = reviewer.submit(f"{path('unhelped')}resolution/", resolution="confirmed", htmx=True)
    assert "Confirmed A reviewer chose this, or your app did." in words(line)
    assert topics(agent)[0]["unresolved"] == 0
    vote(agent, "unhelped", 0)
    analyse()
    assert counted() == {"assumed": 1, "confirmed": 1, "unresolved": 1}

    assert reviewer.submit(f"{path('unhelped')}resolution/", resolution="fine").status_code == 400
    line = reviewer.submit(f"{path('unhelped')}resolution/", resolution="", htmx=True)
    assert "Unresolved The last vote is down." in words(line)
    assert counted() == {"assumed": 1, "unresolved": 2}


def test_a_handover_is_unhelped_in_a_topic_and_in_the_inbox(agent, topic, admin):
    admin.submit(f"{path('helped')}resolution/", resolution="handed_over", htmx=True)

    assert [(each["unresolved"], each["unhelped"]) for each in topics(agent)] == [(1, 2)]
    assert "2 (100%)" in admin.read("/topics/")
    assert "2 unhelped" in admin.read(f"/topics/{topic}/")
    assert '?resolution=unhelped" >Unhelped' in admin.get("/conversations/").text


def test_the_filter_offers_the_chosen_agents_topics(api, provider, agent, topic, admin):
    second = api.agent(provider, name="Second")
    second.ask("Where is my parcel?", id="parcel")
    put_in_topic(second, "Parcels", "parcel")

    def offered(**query):
        page = admin.get("/conversations/filters/", params=query).text
        select = re.search(r'<select name="topic".*?</select>', page, re.S)
        return select and len(re.findall(r'<option value="\d+"', select[0]))

    assert (offered(), offered(agent=second.id)) == (2, 1)
    assert "a topic of another agent" in admin.read("/conversations/", agent=second.id, topic=topic)
    assert f"Helper · {NAME}" in admin.read("/conversations/")
    assert f"Topic: {NAME}" in admin.read(path("helped"))

    keep(api, 0)
    assert offered() is None
    assert NAME not in admin.read(path("helped"), topic=topic)
    assert agent.conversation("helped")["topic"] is None


def test_the_api_lists_exports_and_deletes_by_topic_and_resolution(api, agent, topic):
    both = {"topic": topic, "resolution": "unresolved"}
    exported = ok(api.get(f"{agent.path}/conversations/export", params=both))

    assert agent.listed(topic=topic) == ["unhelped", "helped"]
    assert agent.listed(resolution="unresolved") == ["other", "unhelped"]
    assert [(each["id"], each["topic"], each["resolution"]) for each in exported] == [
        ("unhelped", {"id": topic, "name": NAME}, "unresolved")
    ]
    for name in both:
        for wrong in ("", " ", "null", "987654", "9" * 30, "Unresolved"):
            query = {"startDate": "2000-01-01", name: wrong}
            assert (
                name in ok(api.delete(f"{agent.path}/conversations", params=query), 422)["message"]
            )
    ok(api.delete(f"{agent.path}/conversations", params=both))
    assert agent.listed() == ["other", "helped"]


def test_an_end_user_is_never_told_a_topic(api, agent, key_with):
    token = api.token("ann")
    agent.ask(ASKED, id="c", headers=token)
    leave("c")
    topic = put_in_topic(agent, NAME, "c")
    app, listing = key_with("search"), f"{agent.path}/conversations"

    read = [
        *ok(app.get(listing, headers=token))["data"],
        ok(app.get(f"{listing}/c", headers=token)),
        *ok(api.get(f"{listing}/export", headers=token)),
        *ok(api.get("/user-data/ann"))["conversations"],
    ]
    assert [(each["topic"], each["resolution"]) for each in read] == [(None, "assumed")] * 4
    ok(app.get(listing, params={"topic": topic}, headers=token), 422)


def test_the_dialogs_export_rehearse_and_delete_what_both_filters_match(agent, topic, admin):
    selection = all_matching(admin, f"topic={topic}&resolution=unhelped")

    table = csv.DictReader(io.StringIO(export(admin, selection, "csv").content.decode("utf-8-sig")))
    assert {(r["conversation_id"], r["topic"], r["resolution"]) for r in table} == {
        ("unhelped", f"'{NAME}", "unresolved")
    }
    estimate = admin.submit("/agents/rehearse/", selection, agent=agent.id, count=50)
    assert "1 conversation" in words(estimate)
    open_dialog(admin, "delete", selection)()
    assert titles(admin) == ["Do you sell canoes?", ASKED]


def test_topics_cost_an_export_one_query(agent, topic):
    put_in_topic(agent, "Canoes", "other")
    with CaptureQueriesContext(connection) as queries:
        assert len(list(formats.records(Conversation.objects.values_list("pk"), "json"))) == 3

    assert sum("conversations_topic" in query["sql"] for query in queries) == 1


def test_an_import_skips_nothing_and_is_counted_once_analysed(api, provider, agent, topic, admin):
    file = api.get(f"{agent.path}/conversations/export").content
    copy = api.agent(provider, name="Copy")
    job = admin.submit("/conversations/upload/", agent=copy.id, files={"file": ("a.json", file)})
    run_jobs()

    report = admin.read(job.headers["Location"])
    assert "3 conversations imported" in report
    assert "skipped" not in report
    assert (copy.listed(resolution="assumed"), counted(agent=copy.id)) == (["helped"], {})
    analyse()
    assert counted(agent=copy.id) == {"assumed": 1, "unresolved": 2}


@pytest.mark.database_independent
def test_correcting_in_a_browser_updates_the_row_and_leads_on_to_a_fix(topic, page):
    page.goto(path("unhelped"))
    page.get_by_label("Change the resolution").click()
    page.get_by_role("button", name="Handed over").click()

    expect(page.locator(".conversation[aria-current]")).to_contain_text("Handed over")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#resolution")).to_contain_text("does not know")
    page.get_by_role("link", name="Fix this answer").click()
    expect(page.locator("main")).to_contain_text("Is there a warranty on tents?")
    expect(page).to_have_url(re.compile("/answers/"))
