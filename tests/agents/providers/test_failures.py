"""Streams that break, stall, stop early or are shaped oddly."""

import json
import threading

import pytest

from conversations.models import Conversation
from conversations.records.cache.models import CachedAnswer
from tests.support.http import chunks, eventually, ok, streamed_text
from tests.support.model_protocols import Raw
from tests.support.providers import KINDS, agent_of, answer_of


@pytest.mark.parametrize("kind", KINDS)
def test_a_client_that_leaves_closes_the_call_and_the_partial_text_is_kept(api, model, kind):
    agent = agent_of(api, model, kind)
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
    agent = agent_of(api, model, kind)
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
        (404, "could not find the model “", 1),
        (429, "limiting", 3),
        (200, "web page", 1),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.database_independent
def test_a_refusal_names_its_cause_and_no_credential(
    api, model, caplog, kind, status, cause, calls
):
    agent = agent_of(api, model, kind)
    options = {"body": "<html>Welcome</html>"} if status == 200 else {}
    model.will_fail(status, "Bad key sk-provider-secret-1234", times=5, **options)

    response = agent.ask("Hi", stream=False)

    assert cause in ok(response, 424)["message"]
    assert "sk-provider" not in response.text + caplog.text
    assert len(model.requests) == calls


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("deepseek", "insufficient_system_resource"),
        ("deepseek", "aborted"),
        ("openai_compatible", "error"),
        ("openai_compatible", "abort"),
        ("google_genai", "OTHER"),
    ],
)
def test_an_answer_that_the_server_gave_up_on_is_not_taken_for_whole(api, model, kind, reason):
    agent = agent_of(api, model, kind)
    model.will(finish=reason)
    model.will("Partial", finish=reason)

    assert "broke off" in chunks(agent.ask("Hi", id="c"))[-1].get("errorText", "")
    assert agent.said("c") == ["Hi", "Partial"]
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize("when", ["on the prompt", "in mid-answer", "after the answer"])
def test_azures_content_filter_is_named_whenever_it_acts(api, model, when):
    agent = api.agent(
        api.provider(model, "azure_openai", azureEndpoint=model.url, azureDeployment="shop")
    )
    stop = Raw({"choices": [{"index": 0, "delta": {}, "finish_reason": "stop"}]})
    verdict = Raw({"choices": [{"index": 0, "finish_reason": "content_filter"}]})
    if when == "on the prompt":
        model.will_fail(400, body=json.dumps({"error": {"code": "content_filter"}}))
    else:
        ending = [stop, verdict] if when == "after the answer" else [verdict]
        model.will("Some text", *ending, finish=None)

    answer = ok(agent.ask("Hi", stream=False, compatibilityMode="ai-sdk-4"))

    assert answer["finishReason"] == "content-filter"
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize(
    ("kind", "status", "error", "cause"),
    [
        ("anthropic", 413, {"type": "request_too_large"}, "too long"),
        ("anthropic", 403, {"type": "permission_error"}, "may use"),
        ("openai", 400, {"message": "Invalid 'tools': array too long."}, "this many tools"),
        ("openai", 400, {"message": "o1 is enabled only for api versions 2"}, "API version"),
        ("openai", 400, {"code": "content_filter"}, "content filter"),
        ("google_genai", 400, {"details": [{"reason": "API_KEY_INVALID"}]}, "refused the API key"),
        ("google_genai", 400, {"message": "User location is not supported for the"}, "region"),
        ("openai_compatible", 400, {"message": "Please use /v1/responses instead."}, "Responses"),
        ("xai", 400, "Incorrect API key provided: xa***12.", "refused the API key"),
        ("xai", 400, "This model's maximum prompt length is 131072", "too long"),
        ("xai", 403, "Your team has either used all available credits or", "billing"),
        ("xai", 429, "Your team has either used all available credits or", "billing"),
        ("openai_compatible", 400, {"message": "gemma3 does not support tools"}, "use tools"),
        ("openai_compatible", 400, {"message": "requires --enable-auto-tool-choice"}, "use tools"),
    ],
)
@pytest.mark.database_independent
def test_a_refusal_that_its_status_does_not_explain_is_named_and_not_retried(
    api, model, kind, status, error, cause
):
    agent = agent_of(api, model, kind)
    model.will_fail(status, times=3, body=json.dumps({"error": error}))

    assert cause in ok(agent.ask("Hi", stream=False), 424)["message"]
    assert len(model.requests) == 1


def test_a_passing_failure_before_the_first_token_is_retried(agent, model):
    model.will_fail(503)

    assert streamed_text(agent.ask("Hi")) == "Hello there."
    assert len(model.requests) == 2


@pytest.mark.database_independent
def test_an_overloaded_claude_is_tried_again(api, model):
    model.will_fail(529)

    assert streamed_text(api.agent(api.provider(model, "anthropic")).ask("Hi")) == "Hello there."


RETRY_INFO = {"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "60s"}


@pytest.mark.parametrize(
    ("kind", "how"),
    [
        ("openai_compatible", {"headers": {"Retry-After": "60"}}),
        ("openai", {"headers": {"retry-after-ms": "60000"}}),
        ("anthropic", {"headers": {"x-should-retry": "false"}}),
        ("google_genai", {"body": json.dumps({"error": {"code": 429, "details": [RETRY_INFO]}})}),
    ],
)
@pytest.mark.database_independent
def test_a_provider_that_asks_not_to_be_tried_again_soon_is_not(api, model, kind, how):
    agent = agent_of(api, model, kind)
    model.will_fail(429, **how)

    assert agent.ask("Hi", compatibilityMode="ai-sdk-4").text.splitlines()[1].startswith("3:")
    assert len(model.requests) == 1


def test_a_redirect_is_not_followed(agent, model):
    model.will_fail(307, headers={"Location": f"{model.url}/elsewhere"})

    assert "redirects" in ok(agent.ask("Hi", stream=False), 424)["message"]
    assert len(model.requests) == 1


@pytest.mark.parametrize(("mode", "beat"), [("ai-sdk-5", ": heartbeat"), ("ai-sdk-4", "2:[]")])
@pytest.mark.database_independent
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
    agent = agent_of(api, model, kind)
    model.will("a\x00b \udc00 ", "\ud83d", "\ude00")

    assert streamed_text(agent.ask("x\x00y \ud800", id="c")) == "a�b � 😀"
    assert agent.said("c") == ["x�y �", "a�b � 😀"]
