"""Nothing that a person typed in the editor is dropped, and nothing else is changed."""

import pytest

from agents.models import Agent
from tests.support.editor import Tab
from tests.support.http import ok, words

TOOL = {"name": "cart", "description": "Adds to the cart."}
RULE = {"name": "Rivals", "scope": "input", "phrases": "acme"}


def test_only_the_same_field_conflicts(agent, admin):
    first, second, third = (Tab(admin, agent) for _ in range(3))
    first.save(instructions="Theirs", **{"config-chat-enabled": "on"})

    assert second.save(**{"config-chat-title": "Mine"}).status_code == 200
    refused = third.save(instructions="Mine", description="Also mine")

    assert refused.status_code == 409
    assert ("Instructions: yours Mine" in words(refused), "Description" in words(refused)) == (
        True,
        False,
    )
    draft = Agent.objects.get()
    assert (draft.instructions, draft.config["chat"]) == (
        "Theirs",
        {"enabled": True, "title": "Mine"},
    )


def test_tools_and_rules_conflict_only_with_their_own_list(agent, admin):
    tab = Tab(admin, agent)
    tab.save(instructions="Changed")

    for url, fields in (("tools/new/client_side", TOOL), ("guardrails/new/own", RULE)):
        assert admin.submit(f"{agent.path}/{url}/", fields, revision=1).status_code == 302
    for url in ("tools/0/remove", "guardrails/0/remove"):
        assert admin.submit(f"{agent.path}/{url}/", revision=1).status_code == 409

    assert "Adds to the cart." in words(tab.save(description="The tab now shows the tool"))
    assert Agent.objects.get().options.guardrail.enabled


@pytest.mark.database_independent
def test_what_came_through_the_api_is_left_as_it_came(api, agent, admin):
    config = {
        "budget": {"message": "Sorry.\r\nTry later. ", "daily_usd": 3},
        "chat": {"starters": ["One\nquestion"], "greeting": "\nHello\n"},
        "redaction": {"kinds": ["iban", "email"]},
    }
    before = ok(api.patch(agent.path, json={"description": "Two\nlines", "config": config}))

    Tab(admin, agent).save(instructions="Changed")

    after = ok(api.get(agent.path))
    assert (after["config"], after["description"]) == (before["config"], "Two\nlines")
    assert '<textarea name="description"' in admin.get(f"{agent.path}/").text


@pytest.mark.database_independent
def test_a_typed_limit_is_on_and_other_settings_say_that_they_are_off(agent, admin):
    typed = {"config-rate_limit-user-max_requests": "1,000", "config-judge-criterion": "Kind"}

    said = words(Tab(admin, agent).save(**typed))

    assert "1,000 a minute for each user" in said
    idle = "has no effect until “Have the model judge finished conversations” is ticked"
    assert (idle in said, idle in admin.read(f"{agent.path}/publish/")) == (True, True)
    Tab(admin, agent).save(**{"config-rate_limit-user-enabled": []})
    assert not Agent.objects.get().options.rate_limit.user.enabled


@pytest.mark.database_independent
def test_models_do_not_follow_the_agent_to_another_provider(api, agent, admin, model, provider):
    backup = {"providerId": provider, "model": "model-b"}
    config = {"suggestions": {"model": "small"}, "guardrail": {"model": "wary"}, "backup": backup}
    ok(api.patch(agent.path, json={"config": config}))

    saved = Tab(admin, agent).save(
        provider=api.provider(model), **{"config-guardrail-model": "chosen"}
    )

    assert "Cleared with the old provider" in words(saved)
    draft = Agent.objects.get()
    assert (draft.model, draft.options.suggestions.model) == ("", "")
    assert (draft.options.guardrail.model, draft.config["backup"]) == ("chosen", backup)
