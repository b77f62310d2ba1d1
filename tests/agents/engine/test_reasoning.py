"""Reasoning goes back to the provider that needs it, and to nobody else."""

import base64

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.engine import events
from agents.engine.answer import Answer
from agents.engine.thinking import Untagged
from tests.support import model_rules as rules
from tests.support.http import ok, streamed_text, user
from tests.support.model_protocols import Call, Phase, Raw, Think
from tests.support.retention import keep
from tests.support.tools import CART, QUESTION

pytestmark = [
    pytest.mark.database_independent,
    pytest.mark.filterwarnings("ignore::pydantic_ai.exceptions.DeprecatedModelWarning"),
]
SIGNATURE = base64.b64encode(b"gemini signs").decode()


def details(**piece):
    delta = {"reasoning_details": [{"type": "reasoning.text", "index": 0, **piece}]}
    return Raw({"choices": [{"index": 0, "delta": delta}]})


# A provider's kind, its model, its rules, how it thinks, and what it must get back.
THINKERS = {
    "deepseek": (
        "deepseek",
        "deepseek-reasoner",
        [rules.deepseek],
        [Think("I ponder")],
        "I ponder",
    ),
    "openrouter": (
        "openai_compatible",
        "google/gemini-3-pro",
        [rules.openrouter],
        [details(text="I "), details(text="ponder"), details(signature="or-signs")],
        '"text": "I ponder", "signature": "or-signs"',
    ),
    "claude": ("anthropic", "claude-sonnet-4-5", [], [Think("I ponder")], '"signed"'),
    "gemini": ("google_genai", "gemini-3-pro-preview", [rules.gemini], [], SIGNATURE),
    "responses": ("openai", "gpt-5.4", [], [Think("I ponder")], '"sealed"'),
}


@pytest.mark.parametrize("kept", ["stored", "not stored", "in privacy mode"])
@pytest.mark.parametrize("waits_for", ["a client's tool", "an approval"])
@pytest.mark.parametrize("who", THINKERS)
def test_reasoning_goes_back_with_its_tool_call(api, model, shop, who, waits_for, kept):
    kind, name, model.rules, thoughts, wanted = THINKERS[who]
    approves = waits_for == "an approval"
    tool = shop.tool({"refund": {"requiresApproval": True}}) if approves else CART
    agent = api.agent(api.provider(model, kind), model=name, tools=[tool])
    if kept == "in privacy mode":
        keep(api, 0)
    id = None if kept == "not stored" else "c"
    called = "refund" if approves else "add_to_cart"
    model.will(*thoughts, Call(called, {"order": "A", "amount": 1}, signature=SIGNATURE))
    first = agent.ask(QUESTION, id=id, stream=False)
    asked = ok(first)
    call = next(part for part in asked["parts"] if "toolCallId" in part)
    if not approves:
        call |= {"state": "output-available", "output": "Done"}
    body = {"toolApprovals": {call["toolCallId"]: {"approved": True}}} if approves else {}

    assert streamed_text(agent.ask(QUESTION, asked, id=id, body=body)) == "Hello there."
    assert model.refusals == []
    assert wanted in model.last.text
    shown = first.text + (str(agent.conversation("c")) if id else "")
    assert not any(secret in shown for secret in ("signs", "signed", "sealed", SIGNATURE))


def test_another_users_reasoning_is_never_given_back(api, model):
    agent = api.agent(api.provider(model, "deepseek"), model="deepseek-reasoner", tools=[CART])
    model.rules = [rules.deepseek]
    model.will(Think("Ann's secret"), Call("add_to_cart"))
    asked = ok(agent.ask("I am Ann", stream=False))
    asked["parts"][-1] |= {"state": "output-available", "output": "One in the cart"}

    assert streamed_text(agent.ask("I am Bob", asked)) == "Hello there."
    assert "secret" not in model.last.text
    assert "One in the cart" in model.last.text


def test_phases_stand_apart_and_go_back_as_they_came(api, model):
    agent = api.agent(api.provider(model, "openai"), model="gpt-5.4")
    model.will(Phase("commentary", "I will check."), Phase("final_answer", "It is blue."))

    assert streamed_text(agent.ask("Colour?", id="c")) == "I will check.\n\nIt is blue."
    agent.ask(user("Sure?", "m2"), id="c")

    said = [item for item in model.last.body["input"] if item.get("role") == "assistant"]
    assert [(item["phase"], item["content"]) for item in said] == [
        ("commentary", "I will check."),
        ("final_answer", "It is blue."),
    ]


THINKS = ["The user wants", " a colour.\n</th", "ink>\n\n", "Blue."]


def test_reasoning_with_no_opening_tag_is_held_back_from_a_model_known_for_it(api, provider, model):
    model.will(*THINKS)

    assert streamed_text(api.agent(provider, model="DeepSeek-R1-Distill").ask("Hi")) == "Blue."


def test_any_other_model_is_found_out_by_its_first_answer(agent, model):
    model.will(*THINKS)
    model.will(*THINKS)
    model.will("It has stopped thinking.")

    first = ok(agent.ask("Hi", stream=False))

    assert [part["text"] for part in first["parts"] if "text" in part] == ["Blue."]
    assert streamed_text(agent.ask("Hi")) == "Blue."
    assert streamed_text(agent.ask("Hi")) == "It has stopped thinking."


@given(
    st.sampled_from(["So a < b.</think>\nYes <b>", "1 < 2 </thin", "Write `</think>` there."]),
    st.sets(st.integers(0, 25)),
    st.booleans(),
)
def test_the_answer_is_the_same_wherever_chunks_end(reply, cuts, expected):
    untagged, answer = Untagged(expected and "`" not in reply), Answer()
    answer.add(events.StepStarted())
    ends = [0, *sorted(cuts), len(reply)]
    for start, end in zip(ends, ends[1:], strict=False):  # noqa: RUF007
        for event in untagged.read(reply[start:end]):
            answer.add(event)
    for event in untagged.stop():
        answer.add(event)

    assert answer.text == ("Yes <b>" if reply.startswith("So") else reply)


def test_a_thinker_that_runs_out_of_tokens_gives_no_tag_for_an_answer(api, provider, model):
    model.will(Think("Hm"), finish="length")

    refusal = ok(api.agent(provider, model="deepseek-r1").ask("Hi", stream=False), 424)

    assert "on reasoning" in refusal["message"]
