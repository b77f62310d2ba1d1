"""What a call is counted as, and what it costs."""

from decimal import Decimal

import pytest

from conversations.outcomes.insights.models import TurnUsage
from tests.support.model_protocols import Call, Raw
from tests.support.tools import CART

pytestmark = [
    pytest.mark.database_independent,
    pytest.mark.filterwarnings("ignore::pydantic_ai.exceptions.DeprecatedModelWarning"),
]


def price(admin, provider, model="model-a", **rates):
    row = {f"form-0-{name}": value for name, value in {"model": model, **rates}.items()}
    form = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 0, **row}
    assert admin.submit(f"/settings/providers/{provider}/prices/", form).status_code == 302


def test_usage_that_comes_with_every_chunk_is_counted_once(agent, model):
    def running(count):
        usage = {"prompt_tokens": 1000, "completion_tokens": count, "total_tokens": 1000 + count}
        return Raw({"choices": [{"index": 0, "delta": {"content": "a "}}], "usage": usage})

    model.will(*map(running, range(1, 21)), usage=None)

    agent.ask("Hi")

    assert TurnUsage.objects.values_list("input_tokens", "output_tokens").get() == (1000, 20)


def test_a_stream_that_breaks_inside_a_tool_call_is_estimated(agent, model):
    agent.publish(tools=[CART])
    for _ in range(3):
        model.will(Call("add_to_cart", {"note": "word " * 80}), drop=True)

    agent.ask("Hi")

    usage = TurnUsage.objects.get()
    assert (usage.ending, usage.input_tokens > 0, usage.output_tokens >= 300) == (
        "error",
        True,
        True,
    )


@pytest.mark.parametrize(
    ("rates", "dollars"),
    [
        (None, "0.012855"),
        ({"input": 3, "output": 15, "cached": "0.3"}, "0.012855"),
        ({"input": 3, "output": 15}, "0.039855"),
    ],
)
def test_claudes_cache_is_asked_for_and_priced(api, admin, model, rates, dollars):
    provider = api.provider(model, "anthropic")
    if rates:
        price(admin, provider, "claude-sonnet-4-5", **rates)
    agent = api.agent(provider, model="claude-sonnet-4-5", instructions="Be brief. " * 600)
    model.will("Hello", usage=(750, 7), cached=(10_000, 2000))

    agent.ask("Hi")

    assert "cache_control" in model.last.body["system"][-1]
    assert "cache_control" in model.last.body["messages"][-1]["content"][-1]
    assert TurnUsage.objects.get().cost == Decimal(dollars)


def test_on_azure_suggestions_are_priced_as_the_deployment_that_is_called(api, admin, model):
    provider = api.provider(model, "azure_openai", azureEndpoint=model.url, azureDeployment="shop")
    price(admin, provider, input=1_000, output=0)
    suggestions = {"enabled": True, "model": "gpt-4o-mini"}

    api.agent(provider, config={"suggestions": suggestions}).ask("Hi")

    assert ["/deployments/shop/" in sent.path for sent in model.requests] == [True, True]
    assert TurnUsage.objects.get().cost == Decimal("0.022")
