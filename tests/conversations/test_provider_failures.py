"""Streams that break, stall, stop early or are shaped oddly."""

import threading

import pytest

from conversations.models import CachedAnswer, Conversation
from tests.support.http import chunks, eventually, ok, streamed_text
from tests.support.model_protocols import Raw

KINDS = ["openai", "anthropic", "google_genai"]


def answer_of(agent):
    return agent.conversation("c")["messages"][-1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_client_that_leaves_closes_the_call_and_the_partial_text_is_kept(api, model, kind):
    agent = api.agent(api.provider(model, kind))
    model.will("The first half", threading.Event(), " never comes")

    response, _ = agent.open("Hi", id="c", until="first half")
    response.close()

    assert model.last.hung_up.wait(10)
    eventually(lambda: answer_of(agent)["status"] == "interrupted")
    assert agent.said("c") == ["Hi", "The first half"]
    assert answer_of(agent)["usageEstimated"]
    assert answer_of(agent)["outputTokens"] > 0
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize("how", [{"drop": True}, {"finish": None}, {"stall": True}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_a_broken_stream_is_an_error_with_its_partial_text(api, model, settings, kind, how):
    agent = api.agent(api.provider(model, kind))
    if "stall" in how:
        settings.PROVIDER_TIMEOUT_SECONDS = 1
        model.will("Partial", threading.Event())
    else:
        model.will("Partial", **how)

    last = chunks(agent.ask("Hi", id="c"))[-1]

    assert last["type"] == "error"
    assert ("timed out" if "stall" in how else "broke off") in last["errorText"]
    assert len(model.requests) == 1
    assert answer_of(agent)["status"] == "failed"
    assert agent.said("c") == ["Hi", "Partial"]
    assert Conversation.objects.get().review_state == "attention"
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize(
    ("status", "cause", "calls"),
    [
        (401, "refused the API key", 1),
        (404, "“model-a”", 1),
        (429, "limiting", 3),
        (200, "web page", 1),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_refusal_names_its_cause_and_no_credential(
    api, model, caplog, kind, status, cause, calls
):
    agent = api.agent(api.provider(model, kind))
    options = {"body": "<html>Welcome</html>"} if status == 200 else {}
    model.will_fail(status, "Bad key sk-provider-secret-1234", times=5, **options)

    response = agent.ask("Hi", stream=False)

    assert cause in ok(response, 424)["message"]
    assert "sk-provider" not in response.text + caplog.text
    assert len(model.requests) == calls


def test_a_passing_failure_before_the_first_token_is_retried(agent, model):
    model.will_fail(503)

    assert streamed_text(agent.ask("Hi")) == "Hello there."
    assert len(model.requests) == 2


def test_a_long_retry_after_is_not_waited_for(agent, model):
    model.will_fail(429, headers={"Retry-After": "60"})

    assert agent.ask("Hi", compatibilityMode="ai-sdk-4").text.splitlines()[1].startswith("3:")
    assert len(model.requests) == 1


def test_a_redirect_is_not_followed(agent, model):
    model.will_fail(307, headers={"Location": f"{model.url}/elsewhere"})

    assert "redirects" in ok(agent.ask("Hi", stream=False), 424)["message"]
    assert len(model.requests) == 1


@pytest.mark.parametrize(("mode", "beat"), [("ai-sdk-5", ": heartbeat"), ("ai-sdk-4", "2:[]")])
def test_heartbeats_come_before_the_first_token(agent, model, settings, mode, beat):
    settings.HEARTBEAT_SECONDS = 0.05
    gate = threading.Event()
    model.will(gate, "At last")

    _, rest = agent.open("Hi", compatibilityMode=mode, until=beat)
    gate.set()

    assert "At last" in "".join(rest)


def test_odd_chunks_are_tolerated_and_missing_usage_is_estimated(agent, model):
    nulls = {"index": 0, "delta": {"content": None, "tool_calls": None}, "finish_reason": None}
    model.will(
        Raw({"choices": []}),
        "One",
        Raw({"choices": [nulls], "usage": None}),
        Raw({"choices": None}),
        " two",
        usage=None,
    )

    assert streamed_text(agent.ask("Hi", id="c")) == "One two"
    assert answer_of(agent)["usageEstimated"]
    assert answer_of(agent)["inputTokens"] > 0


@pytest.mark.parametrize("kind", KINDS)
def test_characters_that_a_database_refuses_are_answered_and_stored(api, model, kind):
    agent = api.agent(api.provider(model, kind))
    model.will("a\x00b \udc00 ", "\ud83d", "\ude00")

    assert streamed_text(agent.ask("x\x00y \ud800", id="c")) == "a�b � 😀"
    assert agent.said("c") == ["x�y �", "a�b � 😀"]
