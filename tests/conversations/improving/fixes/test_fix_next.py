from datetime import timedelta

import pytest
from django.db.models import F

from agents.knowledge import search
from conversations.improving.fixes.models import Fix
from conversations.models import Conversation
from conversations.models.topic import Topic
from tests.support.analysis import analyse
from tests.support.fixes import WRAPPED, WRAPPING, answer_url, ask, gap_url, top
from tests.support.http import ok
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_server import Reply
from tests.support.retention import keep

PARCELS = [
    "Where is my parcel?",
    "My parcel, where?",
    "Where did my parcel go?",
    "Where's my parcel",
]
WRAP_PAGE = {"objectID": "wrap", "title": "Gift wrapping", "content": "We offer gift wrapping."}


def test_gaps_are_ranked_by_users_and_the_overview_searches_nothing(unhelped, admin, monkeypatch):
    ask(unhelped, PARCELS)
    ask(unhelped, ["Can I send boots back?"] * 3, vote=1)
    ask(unhelped, ["Any canoes?"])
    monkeypatch.delattr(search, "hits")

    shown = top(admin)

    assert shown.index("4 users") < shown.index("3 users") < shown.index("Any canoes?")
    assert "Where's my parcel" in shown
    assert shown.count("Nothing is written on this") == 3
    assert "boots" not in shown


@pytest.mark.database_independent
@pytest.mark.parametrize(
    ("said", "first", "diagnosis"),
    [
        ("I don't know.", True, "It was found, but not used"),
        ("Yes. [[1]]", True, "It was cited, but did not help"),
        ("Perhaps.", False, "It is written, but the agent did not search"),
    ],
)
def test_what_is_written_is_told_from_what_is_not(
    searching, api, model, admin, said, first, diagnosis
):
    add_documents(api, [WRAP_PAGE])
    searching.publish(tools=[{**search_tool(), "searchFirst": first}])
    model.otherwise = lambda sent: Reply([said])

    ask(searching, WRAPPING[:1], vote=0)

    assert f"{diagnosis}. Nearest document: Gift wrapping" in top(admin)


@pytest.mark.database_independent
def test_meaning_finds_a_page_in_other_words_that_the_answers_missed(
    searching, embedder, api, admin
):
    ask(searching, ["How do I reset my password?"], vote=0)
    assert "Nothing is written on this" in top(admin)

    add_documents(api, [{"title": "Forgotten login", "content": "Choose a new passcode by email."}])

    assert "It is written, but was not found" in admin.read(answer_url())


@pytest.mark.database_independent
def test_a_cited_page_whose_title_a_wordy_question_names_is_not_called_missing(
    searching, embedder, api, model, admin
):
    text = (
        "Everything has a two-year warranty. If a zip or seam is broken, send a photo to "
        "help@example.com and we will repair or replace it."
    )
    add_documents(api, [{"title": "Warranty and repairs", "content": text}])
    model.otherwise = lambda sent: Reply(["It lasts two years. [[1]]"])

    ask(searching, ["Bought it last spring, can I still claim on the warranty?"], vote=0)

    assert "It was cited, but did not help. Nearest document: Warranty" in top(admin)


@pytest.mark.database_independent
def test_an_unhelpful_answer_is_quoted_as_text_without_its_markdown(searching, model, admin):
    model.otherwise = lambda sent: Reply(["Wait **30 days**:\n\n- Choose *Start* & <b>go</b>."])

    ask(searching, ["Any canoes?"], vote=0)

    assert "Wait 30 days: Choose Start &amp; &lt;b&gt;go&lt;/b&gt;." in admin.get(answer_url()).text


@pytest.mark.database_independent
def test_failures_and_an_agent_with_no_knowledge_are_named(agent, model, admin):
    ask(agent, ["Any canoes?"], vote=0)
    model.will_fail(400)
    agent.ask("Any kayaks?", id="failed")
    analyse()

    assert "kayaks? The answers failed" in top(admin)
    assert "canoes? The agent has no knowledge to search" in top(admin)


def test_a_users_own_document_is_neither_named_nor_editable(searching, api, admin):
    add_documents(api, [WRAP_PAGE], userToken="ann")
    ask(searching, WRAPPING)
    index = Conversation.objects.first().agent.tools[0]["indices"][0]["index"]
    index_pk = search.Index.objects.get(name=index).pk

    assert "Nothing is written on this" in admin.read(gap_url())
    assert "Nearest" not in admin.read(gap_url())
    assert admin.get(gap_url(), params={"edit": f"{index_pk}:wrap"}).status_code == 404


def test_a_gap_or_a_single_question_is_dismissed_and_brought_back(unhelped, admin):
    ask(unhelped, ["Any canoes?"])

    for url in (gap_url(), answer_url()):
        admin.submit(url, dismissed="yes")
    ask(unhelped, WRAPPING[:1])

    assert "Nothing to fix" in top(admin)
    assert "Any canoes?" in admin.read("/fixes/", show="dismissed")
    admin.submit(gap_url(), dismissed="no")
    assert "4 users unhelped" in top(admin)


def test_a_fixed_gap_leaves_and_later_conversations_tell_whether_it_worked(unhelped, admin):
    admin.submit(gap_url(), WRAPPED)
    assert "Nothing to fix" in top(admin)

    ask(unhelped, WRAPPING[:1] * 4, vote=1)
    assert "Too early to tell" in admin.read(gap_url())

    ask(unhelped, WRAPPING[:1], vote=0)
    assert "3 of 3 1 of 5 Doing better" in admin.read("/fixes/", show="fixed")
    assert "Nothing to fix" in top(admin)

    ask(unhelped, WRAPPING[:1] * 4, vote=0)
    assert "still failing" in top(admin)
    assert "5 users unhelped since" in top(admin)


def test_the_figures_from_before_a_fix_outlast_retention(unhelped, api, admin):
    Conversation.objects.update(created_at=F("created_at") - timedelta(20))
    admin.submit(gap_url(), WRAPPED)
    Conversation.objects.update(last_message_at=F("last_message_at") - timedelta(100))

    ask(unhelped, WRAPPING[:1], vote=1)

    assert "3 of 3 0 of 1" in admin.read("/fixes/", show="fixed")


def test_a_merge_carries_the_fix_and_an_answer_being_written(unhelped, admin):
    ask(unhelped, PARCELS)
    wrapping, parcels = Topic.objects.order_by("pk")
    old = gap_url()
    admin.submit(old, WRAPPED)

    admin.submit(f"/topics/{wrapping.pk}/merge/", into=parcels.pk)

    assert "100% unhelped 7 of 7 before the fix" in admin.read(old)
    assert admin.submit(old, WRAPPED).status_code == 307


def test_a_fix_keeps_no_word_of_deleted_conversations(unhelped, api, admin):
    admin.submit(gap_url(), question="Paper and ribbon", answer="Yes.")

    ok(api.delete(f"{unhelped.path}/conversations?resolution=unresolved"))
    analyse()

    fixed = admin.read("/fixes/", show="fixed")
    assert "Paper and ribbon" in fixed
    assert "gift" not in fixed.lower()
    assert Fix.objects.values_list("topic", "answer").get() == (None, None)


def test_privacy_mode_says_why_there_is_nothing(unhelped, api, admin):
    admin.submit(url := gap_url(), WRAPPED)

    keep(api, 0)

    assert "Privacy mode keeps no text" in top(admin)
    assert "wrapping" not in top(admin)
    assert admin.get(url).status_code == 404
    assert "Zelda" not in admin.read("/fixes/", show="fixed")
