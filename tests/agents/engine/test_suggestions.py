import json
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.config.schema import Generation
from agents.engine.suggestions import parse
from tests.support.http import chunks, streamed_text
from tests.support.model_protocols import Call


def suggested(response):
    return [c["data"]["suggestions"] for c in chunks(response) if c["type"] == "data-suggestions"]


def test_suggestions_follow_their_settings_and_are_counted(agent, model):
    settings = {
        "enabled": True,
        "model": "small",
        "system_prompt": "Offer upsells.",
        "generation": {"max_count": 2, "max_words": 5},
        "context": {"max_messages": 2},
    }
    agent.publish(config={"suggestions": settings})
    model.will("Answer")
    model.will('["One?", "This one is far too long to keep?", "Two?", "Three?"]', usage=(100, 20))

    response = agent.ask({"role": "user", "content": "Oldest", "id": "u0"}, "Newest", id="c")

    assert suggested(response) == [["One?", "Two?"]]
    assert streamed_text(response) == "Answer"
    assert model.last.body["model"] == "small"
    assert model.last.messages[0][1].startswith("Offer upsells.")
    assert "Newest" in model.last.text
    assert "Oldest" not in model.last.text
    assert agent.conversation("c")["totalTokens"] == 18 + 120


def test_suggestions_are_off_by_default_and_have_their_own_spelling_in_version_4(agent, model):
    assert suggested(agent.ask("Hi")) == []
    assert len(model.requests) == 1
    agent.publish(config={"suggestions": {"enabled": True}})
    model.will("Answer")
    model.will('["More?"]')

    text = agent.ask("Hi", compatibilityMode="ai-sdk-4").text
    assert '2:[{"type":"suggestions-chunk","suggestions":["More?"]}]\n' in text


@pytest.mark.parametrize("include", [True, False])
def test_tool_outputs_are_shared_only_when_asked_for(agent, model, include):
    agent.publish(
        config={"suggestions": {"enabled": True, "context": {"include_tool_outputs": include}}}
    )
    model.will(Call("lookup"))
    agent.ask("Hi")

    assert len(model.requests) == 3
    assert ("no tool named lookup" in model.last.text) is include


@pytest.mark.parametrize("trouble", ["late", "failing"])
def test_the_answer_is_unharmed_by_a_troubled_suggestion_model(agent, model, trouble):
    agent.publish(config={"suggestions": {"enabled": True, "generation": {"timeout_seconds": 1}}})
    model.will("Answer")
    model.will(threading.Event()) if trouble == "late" else model.will_fail(400)

    response = agent.ask("Hi", id="c")

    assert (streamed_text(response), suggested(response)) == ("Answer", [])
    assert chunks(response)[-1] == {"type": "finish"}
    assert agent.conversation("c")["messages"][1]["status"] == "complete"


@pytest.mark.parametrize(
    "reply",
    [
        'Sure [1]!\n```json\n["A b?", "C d?"]\n```',
        '{"suggestions": [{"text": "A b?"}, {"text": "C d?"}]}',
        'Here are some:\n1. "A b?"\n2. **C d?**\n3. a B?',
        '[\n"A b?",\n"C d?",\n"E f',
    ],
)
def test_wrapping_is_removed(reply):
    assert parse(reply, Generation()) == ["A b?", "C d?"]


@given(st.text() | st.lists(st.text()).map(json.dumps), st.integers(1, 5), st.integers(5, 15))
def test_any_reply_stays_within_the_limits(reply, count, words):
    found = parse(reply, Generation(max_count=count, max_words=words))

    assert len(found) <= count
    assert all(0 < len(suggestion.split()) <= words for suggestion in found)
