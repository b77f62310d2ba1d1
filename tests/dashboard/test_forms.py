"""Forms read what people type, and say in plain words what they cannot read."""

import pytest

from agents.models import Agent
from agents.providers.models import Provider
from conversations.improving.rehearsals.models import Check
from tests.support.editor import Tab
from tests.support.http import ok, words

pytestmark = pytest.mark.database_independent


def test_numbers_and_countries_are_read_as_people_write_them(agent, admin):
    typed = {
        "config-budget-monthly_usd": "$1,000.50",
        "config-budget-daily_tokens": "2 000 000",
        "config-temperature": "0,7",
        "config-redaction-countries": "uk, NO",
    }
    assert Tab(admin, agent).save(**typed).status_code == 200
    check = {"name": "Short", "question": "Hi", "type0": "max_tokens", "value0": "1,000"}
    admin.submit(f"{agent.path}/checks/new/", check)

    config = Agent.objects.get().options
    assert (config.budget.monthly_usd, config.budget.daily_tokens) == (1000.5, 2_000_000)
    assert (config.temperature, config.redaction.countries) == (0.7, ["GB", "NO"])
    assert Check.objects.get().expect[0]["value"] == "1000"
    replay = admin.submit("/agents/rehearse/", agent=agent.id, count="1,000", cap_tokens="50,000")
    assert "The latest Use 200 or less. Have a model" in words(replay)
    assert "Enter a whole number" not in words(replay)


@pytest.mark.parametrize(
    ("name", "typed", "said"),
    [
        ("config-temperature", "3", "Use 2 or less"),
        ("config-budget-daily_usd", "0", "Use a number above 0"),
        ("config-chat-starters", "Hi\n" * 7, "There are too many. Give at most 6"),
        ("config-chat-starters", "x" * 201, "This is too long. Use at most 200 characters"),
    ],
)
def test_a_refusal_stands_beside_its_field_in_plain_words(agent, admin, name, typed, said):
    refused = Tab(admin, agent).save(**{name: typed})

    assert f'id_{name}_error" hx-swap-oob="innerHTML">{said}<' in refused.text


def test_a_price_needs_a_model_of_its_own(admin, provider):
    def save(*rows, stored=0):
        fields = {
            f"form-{n}-{name}": value
            for n, row in enumerate(rows)
            for name, value in zip(("model", "input", "output"), row, strict=True)
        }
        counts = {"form-TOTAL_FORMS": len(rows), "form-INITIAL_FORMS": stored}
        return admin.submit(f"/settings/providers/{provider}/prices/", counts | fields)

    assert "Name the model" in words(save(("", 1, 2)))
    assert "has a price above" in words(save(("a", 1, 2), ("a", 3, 4)))
    save(("a", "1,000", "0,5"), ("b", 1, 2), ("c", 1, 2), ("", "", ""))
    save(("a", 1000, 0.5), ("", 1, 2), ("", "", ""), stored=3)
    assert Provider.objects.get(pk=provider).prices == [["a", "1000", "0.5"]]


def test_an_input_of_a_tool_needs_a_name(agent, admin):
    tool = {"revision": 1, "name": "cart", "description": "Adds.", "input0_about": "The product"}

    assert "but no name" in words(admin.submit(f"{agent.path}/tools/new/client_side/", tool))


def test_a_long_wait_is_said_in_hours(agent):
    agent.publish(config={"rate_limit": {"user": {"max_requests": 1, "window_seconds": 3600}}})
    agent.ask("Hi")

    refused = agent.ask("Again")

    assert ok(refused, 429)["message"] == "Rate limit exceeded. Retry after 1 hour."
    assert int(refused.headers["Retry-After"]) > 3000
