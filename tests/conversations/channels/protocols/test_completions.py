import json
import re

import pytest

from tests.support.http import chunks, ok, streamed_text, user
from tests.support.model_protocols import Call, Think


def test_ai_sdk_5_stream(agent, model):
    response = agent.ask("Hi")

    kinds = [chunk["type"] for chunk in chunks(response)]
    assert kinds == [
        "start",
        "start-step",
        "text-start",
        *["text-delta"] * 3,
        "text-end",
        "finish-step",
        "finish",
    ]
    assert re.fullmatch(r"alg_msg_[A-Za-z0-9]{16}", chunks(response)[0]["messageId"])
    assert chunks(response)[-1] == {"type": "finish"}
    assert streamed_text(response) == "Hello there."
    assert response.headers["x-vercel-ai-ui-message-stream"] == "v1"
    assert response.headers["X-Accel-Buffering"] == "no"
    assert "Content-Encoding" not in response.headers
    assert model.last.messages == [("system", "Be brief."), ("user", "Hi")]


def test_ai_sdk_4_is_the_default(agent):
    response = agent.api.post(f"{agent.path}/completions", json={"messages": [user("Hi")]})

    assert [line[0] for line in response.text.splitlines()] == list("f000ed")
    assert response.text.endswith('d:{"finishReason":"stop"}\n')
    assert response.headers["X-Vercel-AI-Data-Stream"] == "v1"


def test_unstreamed_replies(agent):
    parts = [{"type": "step-start"}, {"type": "text", "text": "Hello there."}]
    five = ok(agent.ask("Hi", stream=False))
    four = ok(agent.ask("Hi", stream=False, compatibilityMode="ai-sdk-4"))

    assert five == {"id": five["id"], "role": "assistant", "parts": parts}
    assert four == {
        "id": four["id"],
        "role": "assistant",
        "content": "Hello there.",
        "parts": parts,
    }


def test_usage_is_sent_when_asked_for(agent):
    agent.publish(config={"sendUsage": True})

    usage = {"inputTokens": 11, "outputTokens": 7, "totalTokens": 18}
    assert chunks(agent.ask("Hi"))[-1] == {"type": "finish", "messageMetadata": {"usage": usage}}
    for line in agent.ask("Hi", compatibilityMode="ai-sdk-4").text.splitlines()[-2:]:
        assert json.loads(line[2:])["usage"] == {"promptTokens": 11, "completionTokens": 7}


@pytest.mark.parametrize("send", [True, False])
@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize("mode", ["ai-sdk-4", "ai-sdk-5"])
def test_reasoning_is_sent_only_when_asked_for(agent, model, mode, stream, send):
    agent.publish(config={"sendReasoning": send})
    model.will(Think("Pondering"), "Done.")

    assert ("Pondering" in agent.ask("Hi", compatibilityMode=mode, stream=stream).text) is send


def test_both_message_shapes_are_accepted_and_extras_ignored(agent, model):
    answer = {
        "role": "assistant",
        "parts": [{"type": "data-x", "data": 1}, {"type": "text", "text": "B"}],
    }
    ok(
        agent.ask(
            user("A", extra=1),
            answer,
            {"role": "user", "parts": [{"type": "text", "text": "C"}]},
            stream=False,
        )
    )

    assert model.last.messages[1:] == [("user", "A"), ("assistant", "B"), ("user", "C")]


def test_system_prompt_goes_first_and_temperature_is_honoured(agent, model):
    agent.publish(systemPrompt="Rules.", config={"temperature": 0.2})
    agent.ask("Hi")

    assert model.last.messages[0] == ("system", "Rules.\n\nBe brief.")
    assert model.last.body["temperature"] == 0.2


def test_api_users_never_see_a_draft(api, provider, model):
    agent = api.agent(provider, publish=False)
    assert ok(agent.ask("Hi"), 409)["error"] == "AGENT_NOT_PUBLISHED"

    agent.publish()
    api.patch(agent.path, json={"instructions": "Secret draft."})
    agent.ask("Hi")
    assert "Secret" not in model.last.text

    api.post(f"{agent.path}/unpublish")
    assert agent.ask("Hi").status_code == 409


def test_a_configuration_override_needs_edit_settings(agent, provider, model, key_with):
    body = {
        "messages": [user("Hi")],
        "configuration": {"instructions": "Try this.", "providerId": provider, "model": "m"},
    }

    assert (
        "editSettings"
        in ok(key_with("search").post(f"{agent.path}/completions", json=body), 403)["message"]
    )
    for path in (agent.path, "/agents/test"):
        assert streamed_text(
            agent.api.post(f"{path}/completions?compatibilityMode=ai-sdk-5", json=body)
        )
        assert model.last.messages[0] == ("system", "Try this.")


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"{nope", 400, "line 1"),
        (b'{"a": "\xff"}', 400, "UTF-8"),
        (b"[" * 100_000, 400, "nested"),
        (b'{"a": NaN}', 400, "number"),
        (b"", 422, "messages"),
        (b"[]", 422, "object"),
        ({"messages": []}, 422, "messages"),
        ({"messages": "hi"}, 422, "messages"),
        ({"messages": [user(5)]}, 422, "messages.0.content"),
        ({"messages": [user("  ")]}, 422, "text"),
        ({"messages": [{"role": "system", "content": "x"}]}, 422, "role"),
        (
            {"messages": [{"role": "user", "parts": [{"type": "text", "text": 1}]}]},
            422,
            "parts.0.text",
        ),
        ({"messages": [user("a", "m"), user("b", "m")]}, 422, "same id"),
        ({"id": "x" * 129, "messages": [user("a")]}, 422, "128"),
        ({"messages": [user("a")] * 2001}, 422, "2000"),
        ({"messages": [user("a" * 4 * 2**20)]}, 413, "4 MB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_is_refused_with_its_cause(agent, model, body, status, cause):
    content = body if isinstance(body, bytes) else json.dumps(body)

    assert (
        cause in ok(agent.api.post(f"{agent.path}/completions", content=content), status)["message"]
    )
    assert model.requests == []


def test_an_oversized_body_with_no_length_is_refused_too(agent):
    assert (
        agent.api.post(f"{agent.path}/completions", content=iter([b" " * 2**20] * 5)).status_code
        == 413
    )


def test_two_thousand_messages_are_accepted(agent):
    assert streamed_text(agent.ask(*[user("a", f"m{n}") for n in range(2000)], id="long"))
    assert agent.conversation("long")["messageCount"] == 2001


def test_unknown_things_get_json_errors(api, agent):
    assert (
        ok(api.post("/agents/nope/completions", json={"messages": [user("a")]}), 404)["error"]
        == "NOT_FOUND"
    )
    assert "slash" in ok(api.get("/agents/"), 404)["message"]
    assert ok(api.get(f"{agent.path}/completions"), 405)["error"] == "METHOD_NOT_ALLOWED"
    assert "compatibilityMode" in ok(agent.ask("a", compatibilityMode="x"), 422)["message"]
    assert "NUL" in ok(api.get(f"{agent.path}/conversations/a%00"), 400)["message"]


def test_max_iterations_ends_a_loop_of_calls(agent, model):
    agent.publish(config={"max_iterations": 3})
    for _ in range(5):
        model.will(Call("lookup"))

    finish = chunks(agent.ask("Hi", id="c"))[-1]

    assert len(model.requests) == 3
    assert "There is no tool named lookup" in model.last.text
    assert finish["messageMetadata"] == {"finishReason": "max-iterations"}
    assert agent.conversation("c")["totalTokens"] == 3 * 18


def test_quotes_answers_with_no_key(api):
    quotes = ok(api.get("/providers"))["data"][0]
    facts = "Be kind.\n\nRefunds take five days.\n\nWe ship to France."
    agent = api.agent(quotes["id"], instructions=facts, model="")

    assert quotes["name"] == "Quotes (no language model)"
    assert streamed_text(agent.ask("How do I get a refund?")) == "> Refunds take five days."
    assert "nothing that matches" in streamed_text(agent.ask("Zebras?"))
    with_context = user("Which order is this?", metadata={"turnContext": {"order": "A-17"}})
    assert streamed_text(agent.ask(with_context)) == "> order: A-17"
