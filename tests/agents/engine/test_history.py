"""Any history, and any window, give a request that a strict server takes."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.config.schema import AgentConfig
from agents.engine.events import Ending
from agents.engine.messages import (
    Attachment,
    ChatMessage,
    Reasoning,
    Source,
    StepStart,
    Text,
    ToolUse,
    new_id,
)
from agents.engine.run import Briefing, Run
from agents.engine.sources import Sources
from agents.engine.spec import AgentSpec
from agents.providers import clients
from agents.providers.models import Connection
from tests.support import model_rules as rules
from tests.support.http import chunks, ok, streamed_text, user
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_protocols import Call
from tests.support.tools import CART

pytestmark = pytest.mark.database_independent

TEXTS = st.sampled_from(["", " ", "Hello", "配送はいつですか" * 40, "word " * 300, "x" * 9000])
USES = st.builds(
    ToolUse,
    call_id=st.sampled_from(["", "1", "call_1", "functions.search:0", "ap" + "0" * 38, "c" * 64]),
    name=st.sampled_from(["search", "look up!", ""]),
    input=st.sampled_from([None, "broken", {"query": "tents"}]),
    state=st.sampled_from(["pending", "approval", "done", "error"]),
    output=TEXTS | st.builds(dict, hits=st.lists(TEXTS, max_size=2)),
)
SAID = st.builds(Text, text=TEXTS)
ECHOES = st.sampled_from([None, {"author": "another/model", "pieces": []}, {"pieces": 1}])
MESSAGES = st.builds(
    ChatMessage,
    role=st.just("user"),
    parts=st.lists(SAID | st.builds(Attachment), max_size=2),
) | st.builds(
    ChatMessage,
    role=st.just("assistant"),
    parts=st.lists(
        SAID | USES | st.builds(Reasoning, text=TEXTS) | st.builds(StepStart, echo=ECHOES),
        max_size=5,
    ),
)


@pytest.mark.parametrize(
    ("kind", "strictness"),
    [
        ("openai", [rules.openai]),
        ("openai_compatible", [rules.gemma2]),
        ("openai_compatible", [rules.mistral]),
        ("anthropic", []),
    ],
)
def test_any_history_in_any_window_is_answered(model, kind, strictness):
    @settings(max_examples=60)
    @given(
        st.lists(MESSAGES, max_size=8),
        st.lists(TEXTS, max_size=3),
        st.sampled_from([512, 1024, 4096, 100_000]),
        st.sampled_from([rules.window, rules.silent_window]),
    )
    def check(earlier, documents, size, window):
        model.reset()
        can_be_small = kind != "anthropic"
        model.rules = [*strictness, *[window(size)] * can_be_small]
        sources = Sources()
        for text in documents:
            sources.give(Source(url="", title="Policy", text=text))
        question = ChatMessage(role="user", parts=[Text(text="The last question?")])
        connection = Connection("Stand-in", kind, f"{model.url}/v1", "key", revision=new_id(""))
        spec = AgentSpec(None, None, connection, "model-a", "Be brief.", AgentConfig(), ())
        run = Run(spec, Briefing([*earlier, question], sources), lambda event: None)

        answer = finish(run.to_end())

        assert (answer.ending, answer.text) == (Ending.STOP, "Hello there."), model.refusals
        assert "The last question?" in json.dumps(model.last.body["messages"][-1])
        assert "Be brief." in model.last.text

    # Playwright may be running a loop in this thread.
    with ThreadPoolExecutor(1) as thread, closing(asyncio.new_event_loop()) as loop:

        def finish(work):
            return thread.submit(loop.run_until_complete, work).result()

        check()
        finish(clients.close())


def talk(agent, *texts):
    """Leaves the history to the server, and returns the last response."""
    return [agent.ask(user(text, new_id("m")), id="c") for text in texts][-1]


@pytest.mark.parametrize("template", [rules.gemma, rules.mistral])
@pytest.mark.parametrize("gap", ["failed", "empty", "greeting"])
def test_roles_alternate_after_a_gap(agent, model, template, gap):
    model.rules = [template]
    if gap == "greeting":
        response = agent.ask({"role": "assistant", "content": "Welcome!"}, "Second")
    else:
        model.will_fail(401) if gap == "failed" else model.will()
        response = talk(agent, "First", "Second")

    assert (streamed_text(response), model.refusals) == ("Hello there.", [])
    assert ("Welcome!" if gap == "greeting" else "First") in model.last.text


@pytest.mark.parametrize("template", [rules.gemma, rules.gemma2, rules.mistral])
def test_a_template_is_given_a_tools_result_in_a_form_that_it_takes(agent, model, template):
    agent.publish(tools=[CART])
    model.rules = [template]
    model.will(Call("add_to_cart", {"sku": "a"}))
    asked = ok(agent.ask("Add it", stream=False))
    asked["parts"][-1] |= {"state": "output-available", "output": "One in the cart"}

    assert streamed_text(agent.ask("Add it", asked, "Thanks")) == "Hello there."
    assert "One in the cart" in model.last.text
    refused = len(model.refusals)
    assert streamed_text(agent.ask("Add it", asked, "Thanks again")) == "Hello there."
    assert len(model.refusals) == refused


@pytest.mark.parametrize("window", [rules.window, rules.silent_window])
def test_a_message_that_is_too_long_is_named_and_not_sent_again(agent, model, window):
    model.rules = [window(1024)]

    refusal = chunks(talk(agent, "My name is Ann", "long " * 3000))[-1]["errorText"]

    assert "too long" in refusal
    assert "address" not in refusal
    assert streamed_text(talk(agent, "Short")) == "Hello there."
    assert "long long" not in model.last.text
    assert "My name is Ann" in model.last.text


@pytest.mark.parametrize("known_by", ["refusal", "silence", "list", "setting"])
def test_a_conversation_goes_on_past_the_window(api, model, known_by):
    setting = {"contextWindow": 2048} if known_by == "setting" else {}
    agent = api.agent(api.provider(model, **setting))
    model.rules = [(rules.silent_window if known_by == "silence" else rules.window)(2048)]
    if known_by == "list":
        model.listing = {"data": [{"id": "model-a", "max_model_len": 2048}]}

    for turn in range(12):
        assert streamed_text(talk(agent, f"Turn {turn}. " + "word " * 200)) == "Hello there."

    assert "Turn 0." not in model.last.text
    assert "Turn 9." in model.last.text
    assert len(model.refusals) <= 2
    assert len(agent.said("c")) == 24


def test_a_window_that_an_admin_set_refuses_a_long_message_with_no_call(api, model):
    provider = api.provider(model, contextWindow=512)

    refusal = ok(api.agent(provider).ask("long " * 3000, stream=False), 424)["message"]

    assert "of 512" in refusal
    assert model.requests == []
    assert ok(api.get(f"/providers/{provider}"))["input"]["contextWindow"] == 512


def test_a_limit_on_the_answer_is_lowered_to_fit_the_window(api, provider, model):
    model.rules = [rules.window(1024)]

    assert (
        streamed_text(api.agent(provider, config={"max_tokens": 4000}).ask("Hi")) == "Hello there."
    )


def test_a_tool_result_that_outgrows_the_window_is_cut_and_the_preview_says_so(api, model, admin):
    add_documents(api, [{"objectID": str(n), "text": "tent " * 400} for n in range(5)])
    agent = api.agent(api.provider(model, contextWindow=1500), tools=[search_tool()])
    model.will(Call("algolia_search_index", {"query": "tent"}))
    old = ChatMessage(role="user", parts=[Text(text="old " * 3000)]).model_dump_json()

    shown = admin.submit(f"{agent.path}/preview/send/", message="A tent?", history=old).text

    assert model.last.messages[-1][1].endswith("[Cut]")
    assert "1 earlier message: too long for the model" in shown
    assert "sources and tool results: too long" in shown


def test_a_question_that_the_provider_refuses_does_not_spoil_the_next(agent, model):
    def no_rude_words(body):
        if "rude" in json.dumps(body):
            raise rules.Refused("Input data may contain inappropriate content.")

    model.rules = [no_rude_words]

    assert streamed_text(talk(agent, "Hello", "Something rude", "Sorry")) == "Hello there."
    assert [text for role, text in model.last.messages if role == "user"] == ["Hello", "Sorry"]


@pytest.mark.parametrize("oddity", ["an empty stream", "a quoted request"])
def test_one_odd_refusal_costs_other_users_no_history(agent, model, oddity):
    if oddity == "an empty stream":
        model.will_fail(200, body=" ", headers={"Content-Type": "text/event-stream"})
    else:
        quoted = {"detail": [{"msg": "Invalid", "input": "My context window is 300 inches"}]}
        model.will_fail(422, body=json.dumps(quoted))
    agent.ask("word " * 400)

    talk(agent, "First. " + "word " * 400, "Second")

    assert "First." in model.last.text
