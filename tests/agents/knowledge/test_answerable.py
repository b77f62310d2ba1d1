"""Whether the knowledge answers a question, and the questions that a document lists."""

import json
import re

import pytest

from agents.knowledge import documents
from agents.knowledge.models import Chunk, Document, Index
from agents.providers.models import Provider
from agents.providers.quotes import NO_MATCH
from conversations.models import Conversation
from dashboard.jobs import running
from tests.support.analysis import leave, reasons
from tests.support.http import ok, streamed_text, user
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call

HELP = [
    {"objectID": "returns", "title": "Returns", "content": "Send any mattress back within 100 nights."},
    {"objectID": "delivery", "title": "Delivery", "content": "A mattress arrives within five days."},
    {"objectID": "instalments", "title": "Paying monthly", "content": "Spread the cost over a year."},
    {"objectID": "blue", "title": "Pillow in blue", "content": "The blue pillow costs $40."},
    {"objectID": "red", "title": "Pillow in red", "content": "The red pillow costs $35."},
    {"objectID": "sheets", "title": "Blue", "content": "Blue sheets are blue."},
]  # fmt: skip
COVERED = "Within how many days does a mattress arrive?"
UNCOVERED = "Does your factory that makes each mattress hire apprentices from local schools?"
EMI = "Is there an EMI option?"


def query(api, text):
    found = ok(api.post("/indices/help/query", json={"query": text}))
    return found["answerable"], [hit["objectID"] for hit in found["hits"]][:1]


def listing(*questions, **changes):
    return HELP[2] | {"questions": list(questions)} | changes


@pytest.fixture(params=["words", "meaning"])
def by(request):
    if request.param == "meaning":
        request.getfixturevalue("embedder")


@pytest.fixture
def helper(api, agent):
    add_documents(api, HELP, "help")
    agent.publish(tools=[search_tool("help") | {"searchFirst": True}])
    return agent


def quoting(agent, search_first, **changes):
    tools = [search_tool("help") | {"searchFirst": search_first}]
    quotes = str(Provider.quotes().pk)
    agent.publish(providerId=quotes, model="", instructions="Be kind.", tools=tools, **changes)


def test_the_nearest_hit_is_returned_but_not_called_an_answer(api, by, admin):
    add_documents(api, HELP, "help")

    assert query(api, COVERED) == (True, ["delivery"])
    assert query(api, UNCOVERED)[0] is False
    assert query(api, UNCOVERED)[1] != []
    assert (query(api, "zzzz"), query(api, "")[0]) == ((False, []), False)
    page = Index.objects.get().get_absolute_url()
    assert "only the nearest passages" in admin.read(page, q=UNCOVERED)
    assert "only the nearest passages" not in admin.read(page, q=COVERED)


@pytest.mark.parametrize("questions", [["Buy on EMI", EMI], f"Buy on EMI\r\n\n{EMI}"])
def test_each_of_a_documents_questions_is_matched_by_itself(api, by, questions):
    add_documents(api, HELP, "help")
    assert query(api, "emi option please")[0] is False

    add_documents(api, [HELP[2] | {"questions": questions}], "help")

    assert query(api, "emi option please") == (True, ["instalments"])
    assert query(api, COVERED) == (True, ["delivery"])
    listed = ok(api.post("/indices/help/query", json={}))["hits"]
    assert sorted(hit["objectID"] for hit in listed) == sorted(each["objectID"] for each in HELP)
    assert ok(api.get("/indices/help/documents/instalments"))["questions"] == questions


def test_a_question_brings_the_passage_that_fits_and_is_shown_to_no_model(api, helper, model):
    body = "Cards are taken. " * 80 + "\n\nThe option to spread the cost is free."
    add_documents(api, [listing(EMI, "Zelda wants instalments", content=body)], "help")

    helper.ask(f"{EMI} To spread it?")

    sources = json.loads(re.search("<sources>\n(.*)\n</sources>", model.last.messages[-1][1])[1])
    assert sources[0]["text"].endswith("spread the cost is free.")
    assert "Zelda" not in model.last.text


def test_a_users_own_questions_are_found_by_nobody_else(api):
    add_documents(api, HELP, "help")
    add_documents(api, [listing(EMI, objectID="mine")], "help", userToken="ann")

    assert query(api, EMI) == (False, [])
    ok(api.delete("/user-data/ann"))
    assert not Chunk.objects.exclude(question=None).exists()


def test_questions_that_an_earlier_release_stored_are_indexed_by_a_job(api):
    add_documents(api, [*HELP[:2], listing(EMI), {"title": "Quiz", "questions": 12}], "help")
    Chunk.objects.exclude(question=None).delete()

    for _ in range(2):
        running.start("match_questions", "Upgrade", actor="test")
        run_jobs()
        assert [str(chunk) for chunk in Chunk.objects.exclude(question=None)] == ["instalments_0"]


def test_the_form_edits_them_and_an_upload_that_lists_none_keeps_them(api, admin):
    index = documents.index_named("help")

    def upload(text):
        table = f"id,title,content\ninstalments,Paying monthly,{text}"
        admin.submit(f"{index.get_absolute_url()}upload/", files={"file": ("faq.csv", table)})
        run_jobs()
        return Document.objects.get()

    first = upload("Over a year.")
    url = f"{index.get_absolute_url()}documents/{first.pk}/"
    admin.submit(url, title=str(first), body=first.body, questions=f" {EMI}\r\n\r\n{EMI}\r\nEMI")

    second = upload("Over two years.")

    assert (second.body, second.record["questions"]) == ("Over two years.", [EMI, "EMI"])
    assert query(api, EMI) == (True, ["instalments"])


@pytest.mark.parametrize("search_first", [True, False])
def test_a_model_is_told_that_the_passages_are_weak_and_the_turn_is_a_gap(
    helper, model, admin, search_first
):
    tools = [search_tool("help") | {"searchFirst": search_first}]
    helper.publish(tools=tools, config={"useCache": True})
    told = {}
    for id, question in (("covered", COVERED), ("uncovered", UNCOVERED), ("cached", UNCOVERED)):
        if id != "cached":
            if not search_first:
                model.will(Call(SEARCH, {"query": question}))
            model.will("Certainly. [[1]]")
        reply = helper.ask(user(question, "m"), id=id)
        assert (reply.headers["X-Cache"] == "HIT") == (id == "cached")
        told[id] = "probably do not answer the question" in model.last.text
    leave(*told)

    assert (told["covered"], told["uncovered"]) == (False, True)
    assert reasons() == {
        "covered": "assumed: answered",
        **dict.fromkeys(["uncovered", "cached"], "unresolved: found_nothing"),
    }
    assert UNCOVERED in admin.read("/fixes/")


@pytest.mark.parametrize("search_first", [True, False])
def test_quotes_says_so_and_follows_the_conversation(helper, search_first):
    quoting(helper, search_first)
    follow_up = [
        user("How much does the red pillow cost?"),
        {"role": "assistant", "content": "$35."},
    ]

    assert streamed_text(helper.ask(UNCOVERED)) == NO_MATCH
    assert "five days. [[1]]" in streamed_text(helper.ask(COVERED))
    assert streamed_text(helper.ask(*follow_up, user(UNCOVERED))) == NO_MATCH
    assert "costs $40" in streamed_text(helper.ask(*follow_up, user("and in blue?")))


def test_quotes_offers_a_person_and_takes_yes_for_an_answer(helper):
    quoting(helper, True, config={"handover": {"enabled": True}})

    for id, first in (("offered", UNCOVERED), ("answered", COVERED)):
        said = streamed_text(helper.ask(user(first, "1"), id=id))
        assert said.endswith("shall I ask a person to join us?") == (id == "offered")
        helper.ask(user("Yes, please!", "2"), id=id)

    assert dict(Conversation.objects.values_list("external_id", "handover")) == {
        "offered": "waiting",
        "answered": None,
    }


def test_a_code_answers_only_a_question_that_is_about_it(api, embedder):
    page = {
        "objectID": "errors",
        "title": "Messages",
        "content": "E4012 means a B2B filter clogged.",
    }
    add_documents(api, [*HELP, page], "help")

    assert query(api, "What is E4012?") == (True, ["errors"])
    assert query(api, "Do you offer B2B leasing for dental surgeries abroad?") == (
        False,
        ["errors"],
    )


def test_an_attribute_of_that_name_that_is_content_stays_content(api, admin, helper, model):
    quiz = {"objectID": "quiz", "title": "Quiz", "questions": [{"q": "Firm?", "a": "Yes"}]}
    row = {"objectID": "row", "Questions": "Do you ship to Norway?", "Answers": "Yes."}
    add_documents(api, [quiz, row], "help")
    stored = Document.objects.get(object_id="quiz")

    admin.submit(
        f"{stored.index.get_absolute_url()}documents/{stored.pk}/", title="Test", questions="Hi"
    )
    helper.ask("Ship to Norway")

    assert ok(api.get("/indices/help/documents/quiz")) == quiz | {"title": "Test"}
    assert "Do you ship to Norway?" in model.last.text
