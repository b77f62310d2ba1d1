"""Tasks, and the shortening of a client's history."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conversations.channels.agent_studio import context
from conversations.models import Message
from tests.support.http import ok, user

TASK = {"kind": "prompt_suggestions", "input": {"page": "Boots"}}
CALL = {"type": "tool-find", "toolCallId": "t", "state": "output-available", "output": "x" * 400}


def suggest(agent, body=TASK, **query):
    return agent.api.post(f"{agent.path}/tasks", json=body, params=query)


def test_a_task_has_the_agents_instructions_but_no_tools_and_stores_nothing(agent, model, shop):
    agent.publish(tools=[shop.tool()], config={"suggestions": {"enabled": True}})
    model.will('["Any in blue?"]')

    assert suggest(agent, stream=True).json() == {"suggestions": ["Any in blue?"]}
    [sent] = model.requests
    assert sent.messages[0][1].startswith("Be brief.")
    assert "tools" not in sent.body
    assert not Message.objects.exists()


def test_a_task_is_under_the_agents_limits(agent):
    agent.publish(config={"rate_limit": {"agent": {"max_requests": 1}}})

    assert [suggest(agent).status_code for _ in range(2)] == [200, 429]


def test_tasks_have_a_quota_of_their_own(agent):
    agent.publish(config={"rate_limit": {"user": {"max_requests": 1, "window_seconds": 3600}}})

    assert [suggest(agent).status_code for _ in range(2)] == [200, 429]
    assert agent.ask("Hi").status_code == 200


def test_a_task_is_under_the_agents_guardrails(agent, model):
    rule = {"name": "Rivals", "phrases": ["acme"], "scope": "both"}
    agent.publish(config={"guardrail": {"enabled": True, "categories": [rule]}})
    model.will('["Is Acme cheaper?"]')

    assert ok(suggest(agent)) == {"output": {"suggestions": []}}


def test_a_cached_task_and_a_cached_answer_never_stand_in_for_each_other(agent, model):
    agent.publish(config={"useCache": True})
    model.will('["Any in blue?"]')

    first, second = ok(suggest(agent)), ok(suggest(agent))
    answer = ok(agent.ask(model.last.messages[-1][1], stream=False))

    assert first == second == {"output": {"suggestions": ["Any in blue?"]}}
    assert (answer["parts"][-1]["text"], len(model.requests)) == ("Hello there.", 2)


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"input": {}}, 422, "a task or a kind"),
        ({"task": "translate", "input": {}}, 404, "no such task"),
        (TASK | {"input": {"page": "x" * 50_000}}, 422, "50,000 characters"),
    ],
)
def test_a_task_that_cannot_run_says_why(agent, model, body, status, cause):
    assert cause in ok(suggest(agent, body), status)["message"]
    assert model.requests == []


def trim(api, messages, **options):
    return api.post("/unstable/context/trim", json={"messages": messages, **options})


def test_trimming_drops_tool_parts_and_the_messages_that_held_nothing_else(api):
    text = {"type": "text", "text": "Found it."}
    messages = [user("Hi"), *({"role": "assistant", "parts": p} for p in ([CALL], [CALL, text]))]

    reply = ok(trim(api, messages, dropToolParts=True))

    assert reply["messages"] == [user("Hi"), {"role": "assistant", "parts": [text]}]
    assert reply["stats"]["tokensAfterEstimate"] < reply["stats"]["tokensBeforeEstimate"] / 10


def test_a_message_that_is_not_one_is_named(api):
    refusal = ok(trim(api, [user("Hi"), {"role": "user", "parts": "text"}]), 422)

    assert refusal["detail"][0]["loc"] == ["messages", 1, "parts"]


@pytest.mark.database_independent
@given(st.lists(st.text(max_size=60), max_size=8), st.integers(1, 80))
def test_as_many_of_the_newest_are_kept_as_fit(texts, tokens):
    messages = [user(text) for text in texts]

    kept = context.within(messages, tokens)

    assert kept == messages[len(messages) - len(kept) :]
    assert bool(kept) == bool(messages)
    assert len(kept) == 1 or context.tokens_in(kept) <= tokens
    assert kept == messages or context.tokens_in(messages[-len(kept) - 1 :]) > tokens


def compact(api, provider, messages, **options):
    body = {"providerId": provider, "model": "model-a", "messages": messages, **options}
    return api.post("/unstable/context/compact", json=body)


def test_a_long_history_is_summarised_in_pieces_and_nothing_is_stored(api, provider, model):
    messages = [user("word " * 12_000), user("And now?")]

    reply = ok(compact(api, provider, messages, keepLastMessages=1))

    assert (reply["compaction"]["chunksProcessed"], reply["compaction"]["passes"]) == (2, 2)
    assert [each["content"][-12:] for each in reply["messages"]] == ["Hello there.", "And now?"]
    assert sum(sent.path.endswith("/completions") for sent in model.requests) == 3
    assert not Message.objects.exists()


def test_a_short_history_is_given_back_with_no_call(api, provider, model):
    reply = ok(compact(api, provider, [user("Hi")]))

    assert (reply["messages"], reply["compaction"]["compacted"]) == ([user("Hi")], False)
    assert not any(sent.path.endswith("/completions") for sent in model.requests)


def test_a_public_key_cannot_spend_on_a_model_of_its_choice(key_with, provider):
    assert compact(key_with("search"), provider, [user("Hi")]).status_code == 403


def test_a_summary_that_fails_is_an_error(api, provider, model):
    model.will_fail(401)

    assert compact(api, provider, [user("Hi")], keepLastMessages=0).status_code == 424
