"""A call that succeeds and gives the user nothing."""

import pytest

from conversations.records.cache.models import CachedAnswer
from tests.support.http import chunks, streamed_text
from tests.support.model_protocols import Call, Raw, Think
from tests.support.providers import KINDS, agent_of, answer_of

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize(
    ("steps", "finish", "why"),
    [
        ([], "stop", "an empty answer"),
        ([" \n"], "stop", "an empty answer"),
        ([Think("Hm")], "stop", "only reasoning"),
        ([Think("Hm")], "length", "on reasoning before it answered"),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_a_failure_that_says_why(api, model, kind, steps, finish, why):
    agent = agent_of(api, model, kind)
    model.will(*steps, finish=finish)

    assert why in chunks(agent.ask("Hi", id="c"))[-1]["errorText"]
    assert (answer_of(agent)["status"], answer_of(agent)["inputTokens"]) == ("failed", 11)
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize("kind", ["openai", "anthropic"])
def test_a_refusal_shows_its_text(api, model, kind):
    agent = agent_of(api, model, kind)
    if kind == "openai":
        model.will(Raw({"choices": [{"index": 0, "delta": {"refusal": "I will not."}}]}))
    else:
        model.will("I will not.", finish="refusal")

    response = agent.ask("Hi", id="c")

    assert streamed_text(response) == "I will not."
    assert "declined" in chunks(response)[-1]["errorText"]
    assert answer_of(agent)["status"] == "failed"
    assert not CachedAnswer.objects.exists()


@pytest.mark.parametrize(
    ("tool", "status"), [("algolia_memorize", "complete"), ("algolia_memory_search", "failed")]
)
def test_silence_after_a_tool_is_a_failure_only_if_its_result_was_awaited(
    api, provider, model, tool, status
):
    agent = api.agent(provider, config={"memory": {"enabled": True}})
    model.will("One moment.", Call(tool, {"text": "Size 38", "query": "size"}))
    model.will()

    agent.ask("Hi", id="c", headers=api.token("ann"))

    assert answer_of(agent)["status"] == status
