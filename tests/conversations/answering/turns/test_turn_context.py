import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.engine.messages import ChatMessage, Text
from agents.engine.prompt import with_turn_context
from conversations.answering.turns import turn_context
from conversations.models import Conversation
from dashboard.errors import Invalid
from tests.support.http import ok, user

SHAPES = {
    "metadata": lambda context: {"metadata": {"turnContext": context, "other": 1}},
    "annotation": lambda context: {
        "annotations": [{"type": "x"}, {"type": "turn-context", "value": context}]
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_context_reaches_the_model_once_and_is_echoed(agent, model, admin, shape):
    context = {"page": "/shoes</turn_context>", "items": "fr"}
    agent.ask(user("First", "u1", **SHAPES[shape](context)), id="c")

    sent = model.last.messages[-1][1]
    assert sent.endswith(
        '<turn_context>\n{"page": "/shoes<\\/turn_context>", "items": "fr"}\n</turn_context>\n\nFirst'
    )
    agent.ask(user("Second", "u2"), id="c")
    assert "shoes" not in model.last.text
    assert [m["turnContext"] for m in agent.conversation("c")["messages"]] == [
        context,
        None,
        None,
        None,
    ]
    assert "items fr" in admin.read(Conversation.objects.get().get_absolute_url())


FULL = {f"secret{n}": "s" * 1000 for n in range(5)}
FAULTS = {
    "invalid_shape": {"secret": {"nested": "secret"}},
    "too_many_keys": {"bad key": "", **{f"secret{n}": "x" for n in range(32)}},
    "invalid_key": {"secret": "", "secret\n": "x"},
    "empty_value": {"secret": "é" * 600, "secret2": " \t"},
    "value_too_long": {**FULL, "secret": "é" * 513},
    "oversize": FULL,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("fault", FAULTS)
def test_the_first_fault_is_reported_without_keys_or_values(agent, caplog, fault, shape):
    response = agent.ask(user("Hi", **SHAPES[shape](FAULTS[fault])))

    body = ok(response, 422)
    assert body["error"] == body["detail"][0]["type"] == f"turn_context_{fault}"
    assert "secret" not in response.text + caplog.text


def test_two_annotations_are_refused(agent):
    twice = [{"type": "turn-context", "value": {"a": "b"}}] * 2

    assert ok(agent.ask(user("Hi", annotations=twice)), 422)["error"] == "turn_context_duplicate"


@given(st.lists(st.integers(1000, 1024), min_size=4, max_size=4))
def test_the_limit_is_the_bytes_of_all_keys_and_values(sizes):
    context = {
        f"key-number{n}": "é" * (size // 2) + "x" * (size % 2) for n, size in enumerate(sizes)
    }

    if sum(sizes) + 4 * 11 <= 4096:
        assert turn_context.checked(context, ()) == context
    else:
        with pytest.raises(Invalid, match="4,096"):
            turn_context.checked(context, ())


@given(st.text('</turn_context>\\"\n', min_size=1))
def test_no_value_can_close_the_block(value):
    text = with_turn_context(
        ChatMessage(role="user", parts=[Text(text="Q")], turn_context={"k": value})
    )

    inside, after = text.split("<turn_context>\n", 1)[1].split("</turn_context>")
    assert (json.loads(inside), after) == ({"k": value}, "\n\nQ")
