import threading
from datetime import UTC, datetime, timedelta

import pytest
from django.db.backends.utils import CursorWrapper
from hypothesis import given, settings
from hypothesis import strategies as st

from conversations.desk.inbox.models import Label, Note, SavedView
from conversations.models import Conversation, Message
from conversations.outcomes.insights.models import TurnUsage
from conversations.records.search import query
from dashboard.language.terms import terms
from tests.support.http import eventually, ok, user, words
from tests.support.inbox import all_matching, export, open_dialog, run_jobs, titles

TEXTS = {
    '"': 'She said "fine"',
    "AND": "this and that",
    "a-b": "plan a-b",
    "50%": "a 50% discount",
    "Pat@Example.com": "mail pat@example.com.",
    "cafe": "le Café",
    "退货": "请问可以退货吗",
    "refund": "it was refunded",
    '"red shoes"': "some red shoes",
    "don't": "I don’t know",
    "ПРИВЕТ": "привет мир",
}


@pytest.mark.parametrize("by_walking", [False, True])
def test_a_search_finds_what_was_typed_and_nothing_else(agent, admin, monkeypatch, by_walking):
    monkeypatch.setattr(query, "_COMMON", 1 if by_walking else 1000)
    for number, text in enumerate(
        [*TEXTS.values(), "50 b a items", "shoes in red", "货退", "500%"]
    ):
        agent.ask(text, id=f"c{number}")

    assert {typed: titles(admin, q=typed) for typed in TEXTS} == {k: [v] for k, v in TEXTS.items()}
    assert "le <mark>Café</mark>" in admin.get("/conversations/?q=cafe").text
    opened = admin.get(Conversation.objects.first().get_absolute_url(), params={"q": "THERE"})
    assert "Hello <mark>there</mark>." in opened.text


def test_any_text_is_found_by_itself(agent, admin):
    @given(
        st.text(
            st.characters(exclude_categories=["Cs", "Cc"]) | st.sampled_from("\"'*:&|!()\\%_ "),
            max_size=12,
        )
    )
    @settings(max_examples=40)
    def found(text):
        if terms(text) and text.strip():
            id = f"conversation-{Conversation.objects.count()}"
            agent.ask(text, id=id)
            link = Conversation.objects.get(external_id=id).get_absolute_url()
            assert link in admin.get("/conversations/", params={"q": text}).text

    found()


def test_each_filter(api, agent, provider, model, admin):
    other = api.agent(provider, name="Other")
    other.ask("other", id="other", headers=api.token("ann"))
    agent.vote(ok(agent.ask("disliked", id="disliked", stream=False))["id"], 0)
    model.will("Half", finish="length")
    agent.ask("cut", id="cut")
    model.will_fail(400)
    agent.ask("failed", id="failed")
    agent.publish(instructions="Second")
    model.will("Begun", threading.Event())
    agent.open("left", id="left", until="Begun")[0].close()
    eventually(Conversation.objects.filter(interrupted=True).exists)
    cut = Conversation.objects.get(external_id="cut")
    admin.submit(
        f"/conversations/{cut.pk}/review/",
        review_state="reviewed",
        assignee=admin.member.pk,
        add_label="Long",
    )

    for values, expected in [
        ({"agent": other.id}, ["other"]),
        ({"user": "ann"}, ["other"]),
        ({"version": 2}, ["left"]),
        ({"feedback": "down"}, ["disliked"]),
        ({"outcome": "failed"}, ["failed"]),
        ({"outcome": "interrupted"}, ["left"]),
        ({"outcome": "cut"}, ["cut"]),
        ({"review": "attention"}, ["failed", "disliked"]),
        ({"review": "attention", "sort": "oldest"}, ["disliked", "failed"]),
        ({"review": "reviewed"}, ["cut"]),
        ({"label": Label.objects.get().pk}, ["cut"]),
        ({"assignee": admin.member.pk}, ["cut"]),
        ({"source": "import"}, []),
    ]:
        assert (values, titles(admin, **values)) == (values, expected)


def test_a_filter_that_cannot_be_read_selects_nothing(agent, admin):
    agent.ask("Keep me", id="c")

    assert "after the To date" in admin.read(
        "/conversations/", start="2026-02-02", end="2026-02-01"
    )
    assert "From: Enter a valid date" in admin.read("/conversations/", start="soon")
    selection = {"all": 1, "upto": 10**9, "filter": "start=soon"}
    assert admin.submit("/conversations/delete/", selection).status_code == 422
    assert agent.listed() == ["c"]


def test_a_pasted_id_goes_straight_there(api, agent, admin):
    agent.ask(user("Mine", "alg_msg_1"), id="alg_cnv_1", headers=api.token("ann"))
    url = Conversation.objects.get().get_absolute_url()

    def lands(typed):
        return admin.get("/conversations/", params={"q": typed}).headers["Location"]

    assert lands("alg_cnv_1").startswith(url)
    assert lands(" alg_msg_1 ").endswith(f"#m{Message.objects.first().pk}")
    assert lands("ann").startswith("/conversations/?user=ann")

    agent.ask("Another's", id="other")
    assert titles(admin, q="alg_cnv_1") == titles(admin, q="alg_msg_1") == ["Mine"]
    only_it = all_matching(admin, "conversation=alg_cnv_1")
    assert "Delete 1 conversation? Mine" in admin.read("/conversations/delete/", **only_it)


def test_a_day_is_the_viewers_in_list_export_and_delete(agent, admin):
    midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0) - timedelta(days=3)
    for hours in (4, 6, 28, 30):
        agent.ask(f"at {hours}", id=str(hours))
        Conversation.objects.filter(external_id=hours).update(
            created_at=midnight + timedelta(hours=hours)
        )
    admin.cookies["timezone"] = "America%2FBogota"  # UTC-5 all year
    day = str(midnight.date())
    selection = all_matching(admin, f"start={day}&end={day}")

    assert titles(admin, start=day, end=day) == ["at 28", "at 6"]
    assert [row["id"] for row in export(admin, selection, "json").json()] == ["6", "28"]
    open_dialog(admin, "delete", selection)()
    assert agent.listed() == ["30", "4"]


def test_a_selection_is_exactly_what_was_shown(agent, admin):
    answers = [ok(agent.ask(text, id=text, stream=False))["id"] for text in ("a", "b", "c")]
    agent.vote(answers[0], 0)
    disliked, everything = all_matching(admin, "feedback=down"), all_matching(admin)
    confirm = open_dialog(admin, "delete", disliked)
    agent.vote(answers[1], 0)
    agent.ask("later", id="later")

    assert "now holds 2 conversations" in words(confirm())
    open_dialog(admin, "delete", {"pick": Conversation.objects.get(external_id="c").pk})()
    assert agent.listed() == ["later", "b", "a"]
    open_dialog(admin, "delete", everything)()
    assert agent.listed() == ["later"]


def test_review_in_bulk_notes_and_saved_views(agent, signed_in):
    lead = signed_in("reviewer")
    for id in "ab":
        agent.ask(id, id=id)
    open_dialog(lead, "review", all_matching(lead))(
        review_state="reviewed", add_label="Billing", assignee=lead.member.pk
    )
    url = Conversation.objects.get(external_id="a").get_absolute_url()
    lead.submit(f"{url}review/", add_label="billing")
    lead.submit(f"{url}notes/", text="Called them back")
    lead.submit("/conversations/views/new/", name="Done", query="review=reviewed&page=4")

    assert titles(
        lead, review="reviewed", label=Label.objects.get().pk, assignee=lead.member.pk
    ) == ["b", "a"]
    assert "Called them back" in signed_in("editor").read(url)
    assert "Called" not in str(agent.conversation("a"))
    assert lead.submit("/conversations/views/new/", name="Done", query="q=a").status_code == 422
    assert SavedView.objects.get().query == "review=reviewed"
    lead.submit(f"{url}notes/{Note.objects.get().pk}/remove/")
    assert not Note.objects.exists()
    agent.ask(user("Again", "u2"), id="a")
    assert titles(lead, review="reviewed") == ["b"]


def test_samples_come_and_go_and_the_page_takes_a_fixed_number_of_queries(
    api, admin, agent, monkeypatch
):
    queries, execute = [], CursorWrapper.execute
    monkeypatch.setattr(
        CursorWrapper, "execute", lambda *given: queries.append(1) or execute(*given)
    )

    def queries_for_the_inbox():
        queries.clear()
        admin.get("/conversations/?q=the")
        return len(queries)

    agent.ask("The real one", id="real")
    admin.submit(
        f"{Conversation.objects.get().get_absolute_url()}review/",
        add_label="A",
        assignee=admin.member.pk,
    )
    admin.get("/conversations/?q=the")
    few = queries_for_the_inbox()
    admin.submit("/conversations/samples/add/")

    assert len(set(Conversation.objects.values_list("title"))) > 100
    assert queries_for_the_inbox() == few
    assert "Sample" in admin.read("/conversations/", q="refund")
    admin.submit("/conversations/samples/remove/")
    run_jobs()
    assert (Conversation.objects.count(), TurnUsage.objects.count()) == (1, 1)
    assert [each["name"] for each in ok(api.get("/agents"))["data"]] == ["Helper"]


@pytest.mark.database_independent
def test_a_transcript_names_a_file_that_was_attached(agent, admin):
    file = {"type": "file", "filename": "tent.png", "mediaType": "image/png", "url": "data:,"}
    agent.ask({"id": "u1", "role": "user", "parts": [file]}, id="c")

    assert "Attached tent.png" in admin.read(Conversation.objects.get().get_absolute_url())
