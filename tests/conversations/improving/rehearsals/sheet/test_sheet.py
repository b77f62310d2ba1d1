"""The question sheet, from pasting questions to keeping checks."""

import re
from datetime import timedelta

import pytest
from django.db.models import F

from agents.providers import quotes
from agents.providers.models import Provider
from conversations.improving.fixes.models import Proposal
from conversations.improving.rehearsals.models import Check, Rehearsal, RehearsedTurn, SheetQuestion
from conversations.improving.rehearsals.sheet import questions
from conversations.records.privacy import sweep
from tests.support.analysis import analyse
from tests.support.files import workbook
from tests.support.fixes import RETURNS, WRAPPED, WRAPPING, ask, prefilled
from tests.support.helpdesks import lines, zendesk
from tests.support.http import ok, words
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call
from tests.support.model_server import ModelServer, Reply
from tests.support.rehearsals import results
from tests.support.retention import keep
from tests.support.tools import order_tool
from tests.support.transfer import upload_history

BOOTS, GIFTS = "Can I send boots back?", WRAPPING[0]
WEAK = "Does your factory that makes the boots hire apprentices from local schools?"
SEARCHING = [{**search_tool(), "searchFirst": True}]


class Sheet:
    def __init__(self, visitor, agent):
        self.visitor, self.agent, self.url = visitor, agent, f"{agent.path}/sheet/"

    def post(self, action, **fields):
        response = self.visitor.submit(f"{self.url}{action}/", **fields)
        run_jobs()
        return response

    def add(self, *asked, **fields):
        return self.post("add", questions="\n".join(asked), **fields)

    def read(self, **query):
        return self.visitor.read(self.url, **query)

    def showing(self, name=""):
        page = self.visitor.get(self.url, params={"show": name}).text
        return re.findall(r'<h3 dir="auto" id="q\d+">(.*?)</h3>', page)

    def answer(self, question):
        return f"answers/{RehearsedTurn.objects.filter(of_question__text=question).last().pk}"

    def mark(self, question, mark):
        assert self.post(f"{self.answer(question)}/mark", mark=mark).status_code == 302


def fix_url(question):
    return f"/fixes/questions/{SheetQuestion.objects.get(text=question).pk}/"


def sweep_now():
    sweep.start(actor="Test")
    run_jobs()


@pytest.fixture
def sheet(api, admin, monkeypatch):
    """Of an agent that has no language model."""
    monkeypatch.setattr(quotes, "_SECONDS_PER_WORD", 0)
    add_documents(api, [RETURNS])
    provider = str(Provider.objects.get(kind="quotes").pk)
    return Sheet(admin, api.agent(provider, tools=SEARCHING, config={"useCache": False}))


@pytest.fixture
def paid(api, admin, provider):
    add_documents(api, [RETURNS])
    return Sheet(admin, api.agent(provider, tools=SEARCHING))


def test_from_pasting_to_checks_with_no_model(sheet):
    sheet.add(f"1. {BOOTS}", f"2. {GIFTS}", "", f"3. {BOOTS.upper()}")
    page = sheet.read()
    assert "Added 2 questions. Left out 1 duplicate." in page
    assert "Send boots back within 30 days." in page
    assert (sheet.showing("sourced"), sheet.showing("nothing")) == ([BOOTS], [GIFTS])

    assert sheet.post(f"{sheet.answer(BOOTS)}/keep").status_code == 409
    for question in (BOOTS, GIFTS):
        sheet.mark(question, "right")
    sheet.post(f"{sheet.answer(BOOTS)}/keep")
    for action in ("keep", "keep", f"{sheet.answer(BOOTS)}/keep"):
        sheet.post(action)
    assert [check.expect for check in Check.objects.all()] == [
        [{"type": "cites", "value": "returns"}],
        [{"type": "max_sources", "value": 0}],
    ]
    assert results(sheet.agent) == ["passed", "passed"]

    add_documents(sheet.agent.api, [WRAPPED])
    assert "The knowledge has changed" in sheet.read()
    assert results(sheet.agent) == ["passed", "failed"]
    sheet.post("run")
    assert "has changed since answers" not in sheet.read()
    assert (sheet.showing("right"), sheet.showing("changed")) == ([BOOTS], [GIFTS])
    sheet.mark(GIFTS, "right")
    sheet.post(f"{sheet.answer(GIFTS)}/keep")
    assert results(sheet.agent) == ["passed", "passed"]

    sheet.post("remove", all=1)
    sheet.add(BOOTS)
    sheet.mark(BOOTS, "right")
    sheet.post("keep")
    assert Check.objects.count() == 2
    assert "No rehearsals yet" in sheet.visitor.read(f"{sheet.agent.path}/rehearsals/")


def test_a_mark_belongs_to_the_answer_that_was_marked(paid, model):
    def run(reply):
        model.otherwise = lambda sent: reply
        paid.post("run")
        return [name for name in ("right", "wrong", "changed", "failed") if paid.showing(name)]

    paid.add(BOOTS)
    assert (model.requests, paid.showing("not_run")) == ([], [BOOTS])
    assert "1 question: about 1 model call" in paid.visitor.read(f"{paid.url}run/")
    assert run(Reply(["30 days [[1]]"])) == []
    paid.mark(BOOTS, "right")
    seen = paid.answer(BOOTS)
    assert run(Reply(["30  days [[1]]"])) == ["right"]
    assert run(Reply(status=400, body="{}")) == ["failed"]
    assert run(Reply(["30 days [[1]]"])) == ["right"]
    assert run(Reply(["30 days"])) == ["changed"]
    assert run(Reply(["30 days"])) == ["changed"]
    assert "What changed since it was marked right" in paid.read()
    assert paid.post(f"{seen}/mark", mark="right").status_code == 409
    paid.mark(BOOTS, "wrong")
    assert run(Reply(["30 days"])) == ["wrong"]
    assert run(Reply(["30 days [[1]]"])) == ["right", "changed"]
    paid.mark(BOOTS, "")
    assert paid.showing("unmarked") == [BOOTS]

    paid.agent.publish(instructions="Be long.")
    assert "The draft has changed" in paid.read()


def test_no_tool_is_called_and_that_is_not_nothing_written(paid, model):
    with ModelServer() as shop:
        paid.agent.publish(tools=[*SEARCHING, order_tool(shop.url, method="POST")])
        model.will(Call("find_order", {"number": "7"}))
        paid.add("Cancel order 7")
        paid.post("run")
        assert shop.requests == []
        shop.shutdown()
    assert (paid.showing("tool"), paid.showing("nothing")) == (["Cancel order 7"], [])
    assert paid.post(f"{paid.answer('Cancel order 7')}/mark", mark="right").status_code == 409


@pytest.mark.parametrize("search_first", [True, False])
def test_a_weak_search_is_nothing_written_with_quotes(sheet, search_first):
    sheet.agent.publish(tools=[search_tool() | {"searchFirst": search_first}])
    sheet.add(BOOTS, WEAK)
    assert (sheet.showing("sourced"), sheet.showing("nothing")) == ([BOOTS], [WEAK])
    assert "'retrieved': True" in str(RehearsedTurn.objects.last().parts)


@pytest.mark.parametrize("search_first", [True, False])
@pytest.mark.parametrize("reply", ["I do not know.", "Yes [[1]]", Call("request_human", {})])
def test_a_weak_search_is_nothing_written_whatever_a_model_makes_of_it(
    paid, model, search_first, reply
):
    tools = [search_tool() | {"searchFirst": search_first}]
    paid.agent.publish(tools=tools, config={"handover": {"enabled": True}})
    model.will(*[] if search_first else [Call(SEARCH, {"query": WEAK})], reply)
    paid.add(WEAK)
    paid.post("run")
    assert paid.showing("nothing") == [WEAK]
    assert "'retrieved': True" in str(RehearsedTurn.objects.last().parts)
    assert ("cites a source anyway" in paid.read()) == (reply == "Yes [[1]]")


def test_history_fills_the_sheet_past_a_topic_that_has_no_question_to_give(sheet, monkeypatch):
    monkeypatch.setattr(questions, "MOST_COMMON", 2)
    asked = ["How long is the warranty? " * 100] * 8 + [BOOTS] * 7 + [GIFTS] * 6
    tickets = (zendesk(n, text, f"{n}@example.com") for n, text in enumerate(asked))
    upload_history(sheet.visitor, sheet.agent, lines(*tickets))
    analyse()

    sheet.post("add-common")

    assert (sheet.showing("sourced"), sheet.showing("nothing")) == ([BOOTS], [GIFTS])
    assert "6 people asked about this" in sheet.read()
    assert "Nothing is written on this" in sheet.visitor.read(fix_url(GIFTS))


def test_a_spent_budget_and_a_failed_search_are_not_nothing_written(paid):
    paid.agent.publish(config={"budget": {"daily_tokens": 1}})
    ok(paid.agent.ask("Hi", stream=False))
    paid.add(GIFTS)
    paid.post("run")
    assert "The run stopped." in paid.read()
    assert (paid.showing("not_run"), paid.showing("nothing")) == ([GIFTS], [])

    with ModelServer() as algolia:
        algolia.otherwise = lambda sent: Reply(status=403, body="{}")
        paid.visitor.submit("/knowledge/algolia/", app_id="APP", key="key", base_url=algolia.url)
        paid.agent.publish(
            config={"budget": {"daily_tokens": 10**6}},
            tools=[{**search_tool("remote"), "searchFirst": True}],
        )
        paid.post("run", left=1)
        algolia.shutdown()
    assert (paid.showing("failed"), paid.showing("nothing")) == ([GIFTS], [])


def test_progress_stopping_and_running_what_is_left(sheet):
    sheet.add(BOOTS)
    sheet.visitor.submit(f"{sheet.url}add/", questions=GIFTS)
    assert "0 of 1 question run" in sheet.read()
    sheet.post("stop")
    assert "1 question is still to be answered" in sheet.read()
    sheet.post("run", left=1)
    assert RehearsedTurn.objects.count() == 2
    assert sheet.showing("nothing") == [GIFTS]


def test_past_a_limit_nothing_is_added_and_nothing_typed_is_lost(paid):
    many = [f"What about size {n}?" for n in range(1, 202)]
    refused = paid.add(*many)
    assert refused.status_code == 422
    assert "The first that does not fit is “What about size 201?”" in words(refused)
    assert "\n".join(many) in refused.text
    assert "is over 2,000 characters" in words(paid.add("Why? " * 500))
    assert "must end in one of" in words(paid.add(BOOTS, files={"file": ("q.pdf", b"x")}))
    assert not SheetQuestion.objects.exists()

    paid.add(many[0], files={"file": ("q.xlsx", workbook(["Question"], *zip(many[:200])))})
    assert "this one has 200 already" in words(paid.add(many[200]))
    assert SheetQuestion.objects.count() == 200
    last = SheetQuestion.objects.last()
    assert last.text in paid.visitor.read(last.get_absolute_url())


def test_an_answer_is_written_from_the_sheet_and_the_question_is_run_again(sheet):
    sheet.add(BOOTS, GIFTS)
    page = sheet.visitor.get(fix_url(GIFTS))
    assert "Nothing is written on this" in words(page)
    assert prefilled(page) == GIFTS
    assert "Reword the question" in words(sheet.visitor.submit(fix_url(GIFTS), WRAPPED))
    saved = sheet.visitor.submit(fix_url(GIFTS), WRAPPED, vouched="on")
    run_jobs()
    assert "We wrap any order for $3." in sheet.visitor.read(saved.headers["Location"])
    assert sheet.showing("changed") == [GIFTS]
    assert "Edit this document instead" in sheet.visitor.read(fix_url(BOOTS))
    assert GIFTS in sheet.visitor.read("/fixes/", show="fixed")


def test_a_reviewer_marks_keeps_and_proposes(sheet, signed_in):
    sheet.add(BOOTS, GIFTS, impersonal="on")
    theirs = Sheet(signed_in("reviewer"), sheet.agent)
    assert sheet.url in theirs.visitor.get("/fixes/").text
    links = re.findall(r'(?:href|hx-get)="(/(?!static)[^"]*)"', theirs.visitor.get(sheet.url).text)
    assert {theirs.visitor.get(link).status_code for link in links} <= {200, 204, 302}

    theirs.mark(GIFTS, "right")
    theirs.post("keep")
    theirs.visitor.submit(fix_url(GIFTS), WRAPPED)
    assert "A proposed answer waits" in theirs.read()
    sheet.visitor.submit(Proposal.objects.get().get_absolute_url(), WRAPPED)
    run_jobs()
    assert theirs.showing("sourced") == [BOOTS, GIFTS]
    theirs.mark(GIFTS, "right")
    assert "only an editor" in words(theirs.post(f"{sheet.answer(GIFTS)}/keep"))


def test_pasted_questions_are_treated_as_customers_words(sheet, api, key_with, signed_in):
    sheet.agent.publish(config={"redaction": {"kinds": ["email"]}})
    sheet.add("I am zelda@example.com. Gift wrap?")
    sheet.add(BOOTS, impersonal="on")
    masked = "I am [email]. Gift wrap?"
    assert sheet.showing() == [masked, BOOTS]
    for question in (masked, BOOTS):
        sheet.mark(question, "right")
    sheet.post("keep")
    signed_in("reviewer").submit(fix_url(masked), WRAPPED)
    listed = ok(key_with("settings").get(f"{sheet.agent.path}/checks"))["data"]
    assert [bool(check["messages"]) for check in listed] == [False, True]

    sheet.visitor.submit(f"{sheet.agent.path}/duplicate/")
    for copies in (SheetQuestion.objects.values_list("text"), Check.objects.values_list("name")):
        assert list(copies.exclude(agent=sheet.agent.id)) == [(BOOTS,)]

    for model in (SheetQuestion, RehearsedTurn, Check, Proposal):
        model.objects.update(copied_from=F("copied_from") - timedelta(days=91))
    Rehearsal.objects.update(created_at=F("created_at") - timedelta(days=91))
    assert sheet.showing() == [BOOTS]
    sweep_now()
    assert sheet.showing("right") == [BOOTS]
    left = [m.objects.count() for m in (SheetQuestion, Check, RehearsedTurn, Rehearsal, Proposal)]
    assert left == [2, 2, 1, 1, 0]

    keep(api, 0)
    assert "Privacy mode keeps no customer" in words(sheet.add(GIFTS))
    sheet.add(GIFTS, impersonal="on")
    assert sheet.showing("nothing") == [GIFTS]


def test_common_questions_and_their_checks_go_with_their_conversations(sheet, api):
    assert sheet.post("add-common").status_code == 409
    ask(sheet.agent, [*WRAPPING, GIFTS])
    sheet.post("add-common")
    assert sheet.post("add-common").status_code == 409
    assert sheet.showing("nothing") == [GIFTS]
    assert "4 people asked about this" in sheet.read()
    sheet.mark(GIFTS, "right")
    sheet.post("keep")

    copied = SheetQuestion.objects.get().conversation.external_id
    ok(api.delete(f"{sheet.agent.path}/conversations/{copied}"))
    assert sheet.showing() == []
    run_jobs()
    assert [m.objects.count() for m in (SheetQuestion, RehearsedTurn, Check)] == [0, 0, 0]
