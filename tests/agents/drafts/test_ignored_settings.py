"""A setting that protects something works or is refused. Any other that does nothing is listed."""

import pytest

from agents.models import Agent, Version
from tests.support.http import ok, words
from tests.support.tools import CART

pytestmark = pytest.mark.database_independent

GUARDRAIL = {"enabled": True, "categories": [{"name": "abuse", "scope": "both"}]}
FALSE_PROTECTIONS = {
    "guardrail.blocklist": {"guardrail": GUARDRAIL | {"blocklist": ["x"]}},
    "guardrail.categories": {"guardrail": {"categories": [{"name": "x", "phrase": ["y"]}]}},
    "guardrails": {"guardrails": {"categories": GUARDRAIL["categories"]}},
    "redaction.names": {"redaction": {"kinds": ["email"], "names": True}},
    "voice.redact_pii": {"voice": {"redact_pii": True}},
    "privacy": {"privacy": {"maskPII": True}},
    "features": {"features": ["pii_redaction"]},
    "allowedDomains": {"allowedDomains": ["example.com"]},
    "rate_limit.team": {"rate_limit": {"team": {"max_requests": 5}}},
    "rate_limit.ip.maxRequests": {"rate_limit": {"ip": {"maxRequests": 5}}},
    "budget.weekly_usd": {"budget": {"weekly_usd": 5}},
    "thread_depth.max_turns": {"thread_depth": {"max_turns": 5}},
    "context_sources.userDocuments": {"context_sources": {"userDocuments": False}},
    "rateLimit": {"rateLimit": {"agent": {"max_requests": 5}}},
    "requireChecks": {"requireChecks": True},
    "maxTokens": {"maxTokens": 100},
    "use_cache": {"use_cache": False},
}


def test_a_protection_that_would_not_be_given_is_refused_by_name(api, provider):
    for path, config in FALSE_PROTECTIONS.items():
        agent = api.agent(provider, publish=False, config=config)
        assert f"config.{path} would" in ok(api.post(f"{agent.path}/publish"), 409)["message"]
    assert not Version.objects.exists()


def test_a_live_version_keeps_running_but_is_not_made_live_again(api, agent, admin):
    for model in (Agent, Version):  # as an earlier release allowed
        model.objects.update(config={"moderation": GUARDRAIL})

    assert agent.ask("Hi").status_code == 200
    assert "config.moderation would protect nothing" in admin.read(f"{agent.path}/publish/")
    agent.publish(config={"moderation": None})
    assert "config.moderation" in words(admin.submit(f"{agent.path}/versions/1/roll-back/"))
    assert ok(api.get(agent.path))["liveVersion"] == 2


def test_publishing_lists_the_settings_that_have_no_effect(api, agent, admin):
    assert agent.publish()["ignoredSettings"] == []
    config = {
        "moderation": GUARDRAIL | {"enabled": False},
        "requireChecks": False,
        "top_p": 0.5,
        "suggestions": {"generation": {"maxCount": 2}},
        "features": ["beta"],
        "temperature": 1,
    }
    ok(api.patch(agent.path, json={"config": config}))
    names = ["moderation", "requireChecks", "top_p", "suggestions.generation.maxCount", "features"]

    notice = admin.read(f"{agent.path}/publish/").partition("These settings have no effect:")[2]

    assert all(f"config.{name} " in notice for name in names)
    assert set(agent.publish()["ignoredSettings"]) == {f"config.{name}" for name in names}


def test_a_tools_settings_are_listed_too(agent):
    published = agent.publish(tools=[CART | {"icon": "cart"}])

    assert published["ignoredSettings"] == [f"tools.{CART['name']}.icon"]


def test_a_protection_outside_the_config_is_refused(api, agent):
    outside = {"guardrail": GUARDRAIL, "allowedDomains": ["example.com"], "max_tokens": 100}
    for key, value in outside.items():
        assert key in ok(api.patch(agent.path, json={key: value}), 422)["message"]
    ok(api.patch(agent.path, json=agent.publish() | {"colour": "red"}))


def test_a_preview_by_api_refuses_it_too(agent, model):
    refused = agent.ask("Hi", body={"configuration": {"config": {"moderation": GUARDRAIL}}})

    assert "config.moderation" in ok(refused, 409)["message"]
    assert model.requests == []


def test_a_stored_tool_with_an_idle_protection_is_not_published_again(api, agent):
    for model in (Agent, Version):  # as an earlier release allowed
        model.objects.update(tools=[CART | {"maxCalls": 1}])

    assert agent.ask("Hi").status_code == 200
    assert "tools.0.maxCalls" in ok(api.post(f"{agent.path}/publish"), 409)["message"]
