"""Facts in an answer that are in nothing that its model was given."""

import json

import lxml.html
import pytest
from django.core.management import call_command
from django.urls import reverse

from conversations.improving.rehearsals.models import RehearsedTurn
from conversations.models import Conversation, Message
from conversations.records.memory.models import Memory
from conversations.records.privacy import sweep
from tests.support.analysis import analyse, talk
from tests.support.http import ok, user, words
from tests.support.inbox import on_a_thread, run_jobs, titles
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.rehearsals import add_check, results, start
from tests.support.retention import age, keep
from tests.support.verdicts import draw

# Its end is past the extract that an answer keeps of a source.
LONG = {"objectID": "tent", "title": "Tent 61", "content": "A tent.", "a": "dry " * 400, "zz": 329}


def marks(agent, id="c"):
    analyse()
    messages = agent.conversation(id)["messages"]
    assert not any(m["unsourced"] is not None for m in messages if m["role"] == "user")
    return [m["unsourced"] for m in messages if m["role"] == "assistant"]


def marked_in(response):
    return [span.text for span in lxml.html.fromstring(response.text).find_class("unsourced")]


def transcript(visitor, id="c"):
    return visitor.get(Conversation.objects.get(external_id=id).get_absolute_url())


def test_the_command_marks_what_the_answering_version_was_not_given(agent, model):
    agent.publish(instructions="Returns take 30 days.", systemPrompt="Call 415-555-0134.")
    model.will(Think("Maybe 45."), "Thirty days or 45, for order 7731, at (415) 555 0134, $12.")
    agent.ask(user("Order 7731?", "m1", metadata={"turnContext": {"fee": "12.00"}}), id="c")
    agent.publish(instructions="Returns take 45 days.")
    assert agent.conversation("c")["messages"][1]["unsourced"] is None

    on_a_thread(call_command, "analyse", agent.id)

    assert agent.conversation("c")["messages"][1]["unsourced"] == ["45"]
    assert not Message.objects.filter(given__isnull=False).exists()


def test_an_invention_stays_one_until_somebody_else_says_it(api, agent, model):
    agent.publish(config={"handover": {"enabled": True}})
    talk(agent, model, "c", "How long?", "45 days.", "Sure?", "Yes, 45.", "45?", "Yes, 45.")
    ok(api.post(f"{agent.path}/conversations/c/handover", json={}))
    ok(api.post(f"{agent.path}/conversations/c/replies", json={"text": "It costs 77."}))
    Conversation.objects.update(handover="returned")
    talk(agent, model, "c", "And?", "77, not 78.")

    assert marks(agent) == [["45"], ["45"], [], None, ["78"]]


@pytest.mark.parametrize("first", [True, False])
def test_passages_count_in_full_though_uncited_and_from_an_earlier_turn(api, agent, model, first):
    add_documents(api, [LONG | {"url": "https://example.com/tent"}])
    agent.publish(tools=[search_tool() | {"searchFirst": first}])
    if not first:
        model.will(Call(SEARCH, {"query": "tent 88"}))
    talk(agent, model, "c", "A tent?", "61 costs 329, not 88: example.com/tent")
    assert marks(agent) == [["88"]]

    add_documents(api, [{"objectID": "tent", "content": "Gone."}])
    talk(agent, model, "c", "Say that again", "329, not 88.")
    assert marks(agent) == [["88"], ["88"]]


@pytest.mark.parametrize("shift", range(0, 30, 6))
def test_a_turn_notes_only_the_end_of_a_passage_and_cuts_no_value(api, agent, model, shift):
    prices = [str(number) for number in range(70_001, 70_046)]
    sold = "".join(f"{price} by 4242 4242 4242 4242, " for price in prices)
    add_documents(api, [{"objectID": "tent", "content": "A tent.", "a": "x" * shift, "b": sold}])
    tools = [search_tool() | {"searchFirst": True}]
    agent.publish(config={"redaction": {"kinds": ["card"]}}, tools=tools)
    talk(agent, model, "c", "A tent?", f"{', or '.join(prices)}, or 88")

    [rest] = Message.objects.get(role="assistant").given["texts"]
    assert len(rest) < 300
    assert "42 " not in rest.replace("70042", "")
    assert marks(agent) == [["88"]]


def test_an_answer_from_the_cache_is_marked_if_its_passages_are_known(api, agent, model):
    agent.publish(config={"useCache": True})
    model.will("45 days.")
    for id in "ab":
        agent.ask("How long?", id=id)
    add_documents(api, [LONG])
    agent.publish(tools=[search_tool() | {"searchFirst": True}])
    model.will("It costs 329.")
    for id in "cd":
        agent.ask("A tent?", id=id)

    assert Message.objects.filter(cached=True).count() == 2
    assert [marks(agent, id) for id in "abcd"] == [[["45"]], [["45"]], [[]], [None]]


def test_a_memory_is_a_source_and_one_that_is_gone_leaves_the_answer_unchecked(api, agent, model):
    agent.publish(config={"memory": {"enabled": True}})
    token = api.token("pat")
    Memory.objects.create(agent_id=agent.id, user_id="pat", text="Wears size 43.")
    model.will("Size 43 or 44.")
    agent.ask("Size?", id="c", headers=token)
    assert marks(agent) == [["44"]]

    model.will("Size 43 or 44.")
    agent.ask("Size?", id="d", headers=token)
    assert "Wears" not in json.dumps([*Message.objects.values_list("given")])
    Memory.objects.all().delete()
    assert marks(agent, "d") == [None]


def test_what_an_app_says_was_answered_is_neither_checked_nor_called_invented(agent, model):
    greeting = {"id": "g", "role": "assistant", "parts": [{"type": "text", "text": "Code 5512."}]}
    for id, answer in (("c", "Use 5512."), ("d", "Use 5512 or 9.")):
        model.will(answer)
        agent.ask(greeting, user("Which?", "m1"), id=id)

    assert (marks(agent), marks(agent, "d")) == ([None, None], [None, ["9"]])


def test_an_answer_whose_history_has_expired_is_not_marked(api, agent, model):
    keep(api, 30)
    talk(agent, model, "c", "Order 7731", "Yes?")
    age(29, "c")
    talk(agent, model, "c", "Which order?", "7731.")
    age(2, "c")

    assert marks(agent) == [None]


def test_an_answer_to_a_message_that_is_too_long_to_read_is_not_marked(agent, model):
    talk(agent, model, "c", f"{'word ' * 20_000} order 7731", "7731.")

    assert marks(agent) == [None]


def test_an_edited_question_is_no_source_for_the_new_answer(agent, model):
    for question in ("Order 7731?", "Order 7732?"):
        model.will("Order 7731 is late.")
        agent.ask(question, id="c")

    assert marks(agent) == [["7731"]]
    assert Message.objects.get(role="assistant", replaced=True).unsourced == []


def test_a_piece_of_a_masked_value_is_not_marked_and_nothing_personal_is_kept(api, agent, model):
    add_documents(api, [LONG | {"zzz": "sam@example.com"}])
    redaction = {"kinds": ["card", "email"]}
    agent.publish(config={"redaction": redaction}, tools=[search_tool() | {"searchFirst": True}])
    talk(agent, model, "c", "A tent, on 4242 4242 4242 4242", "Ending in 4242, in 45 days. x@y.com")
    assert "example.com" not in json.dumps([*Message.objects.values_list("given")])

    assert marks(agent) == [["45"]]


def test_the_inbox_and_the_api_filter_by_it_and_an_end_user_is_not_told(
    api, admin, agent, model, key_with
):
    token = api.token("pat")
    model.will("45 days.")
    agent.ask("Invented", id="c", headers=token)
    talk(agent, model, "d", "Plain", "Soon.")
    analyse()

    assert titles(admin, unsourced="true") == ["Invented"]
    assert (agent.listed(unsourced="true"), agent.listed(unsourced="false")) == (["c"], ["d"])
    app, path = key_with("search"), f"{agent.path}/conversations"
    assert ok(app.get(f"{path}/c", headers=token))["messages"][1]["unsourced"] is None
    assert app.get(path, params={"unsourced": "true"}, headers=token).status_code == 422


def test_the_transcript_marks_only_the_values_and_keeps_them_text(admin, agent, model):
    answer = (
        "Step 5: pay **$4** for 15 or 5. See [our page](https://example.com/x'onclick=y&a) and "
        '`<b onclick="7">`.'
    )
    talk(agent, model, "c", "15?", answer)
    analyse()

    page = transcript(admin)
    assert marked_in(page) == ["$4", "5", "our page", "7"]
    assert "in nothing that the model was given" in words(page)
    assert not lxml.html.fromstring(page.text).xpath("//*[@onclick]")


def test_a_spot_check_shows_no_mark(admin, agent, model):
    talk(agent, model, "c", "How long?", "45 days.")
    age(1, "c")
    assert (marks(agent), draw(agent, 1)) == ([["45"]], ["c"])

    page = admin.get(reverse("conversations:spot_checks"))

    assert "45 days." in words(page)
    assert "unsourced" not in page.text.lower()


def test_privacy_mode_empties_the_marks_and_what_waits_for_them(api, agent, model):
    talk(agent, model, "c", "How long?", "45 days.")
    analyse()
    talk(agent, model, "c", "Sure?", "46 days.")
    keep(api, 0)
    on_a_thread(lambda: sweep.run_now(actor="test"))
    talk(agent, model, "d", "How long?", "47 days.")

    assert set(Message.objects.values_list("unsourced", "given")) == {(None, None)}
    assert agent.listed(unsourced="true") == []


def test_an_import_keeps_the_marks_of_an_export_and_adds_none(
    api, agent, provider, model, tmp_path
):
    talk(agent, model, "c", "How long?", "45 days, says pat@example.com.")
    analyse()
    [exported] = ok(api.get(f"{agent.path}/conversations/export"))
    foreign = exported | {"id": "d", "messages": [{"role": "assistant", "content": "46 days."}]}
    (file := tmp_path / "export.json").write_text(json.dumps([exported, foreign]))
    other = api.agent(provider, name="Other", config={"redaction": {"kinds": ["email"]}})

    on_a_thread(call_command, "import_conversations", other.id, file)

    assert (marks(other), marks(other, "d")) == ([["45", "[email]"]], [None])
    assert other.listed(unsourced="true") == ["c"]


def test_a_preview_is_checked_against_the_draft_as_it_was(api, admin, agent, model):
    ok(api.patch(agent.path, json={"instructions": "It takes 30 days."}))
    model.will("30 or 45 days.")
    shown = admin.submit(f"{agent.path}/preview/send/", message="How long?", conversation="c")
    ok(api.patch(agent.path, json={"instructions": "It takes 45 days."}))

    assert "<bdi>45</bdi>. It is in nothing that the model was given" in shown.text
    assert marks(agent) == [["45"]]


def test_a_rehearsal_marks_both_sides_and_a_check_keeps_its_marks(api, admin, agent, model):
    talk(agent, model, "c", "How long?", "45 days.", "Sure?", "Yes.")
    analyse()
    ok(api.patch(agent.path, json={"instructions": "It takes 30 days."}))
    for _ in range(3):
        model.will("30 or 45 days.")
    report = start(admin, agent)[1]
    run_jobs()
    add_check(agent, ("contains", "days"))

    assert marked_in(admin.get(report)) == ["45"] * 3
    assert "Unsourced in the draft's answer" in words(admin.get(report))
    assert results(agent) == ["passed"]
    assert [turn.unsourced for turn in RehearsedTurn.objects.all()] == [["45"]] * 3
