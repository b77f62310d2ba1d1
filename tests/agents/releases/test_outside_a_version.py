"""Nothing outside a version changes what its users get, without the team being told."""

from importlib import import_module

import pytest
from django.apps import apps

from agents.models import Version
from agents.providers.models import Provider
from tests.support.http import ok, words
from tests.support.providers import set_price
from tests.support.rehearsals import add_check, results


def set_default(api, provider, model):
    ok(api.patch(f"/providers/{provider}", json={"input": {"defaultModel": model}}))


def called(agent, model):
    before = len(model.requests)
    ok(agent.ask("Hi", stream=False))
    return [sent.body["model"] for sent in model.requests[before:]]


@pytest.mark.parametrize("upgraded", [False, True])
@pytest.mark.parametrize("later", ["new", ""])
def test_a_version_keeps_the_default_models_that_it_was_published_with(
    api, provider, model, later, upgraded
):
    other = api.provider(model)
    set_default(api, provider, "main")
    set_default(api, other, "spare")
    config = {"useCache": False, "backup": {"providerId": other}}
    agent = api.agent(provider, model="", config=config)
    if upgraded:
        Version.objects.update(model="", config=config)
        import_module("agents.migrations.0007_pinned_models").pin(apps, None)

    set_default(api, provider, later)
    set_default(api, other, later)
    model.will_fail(401)

    assert called(agent, model) == ["main", "spare"]


def test_a_new_default_is_a_change_to_publish_and_makes_checks_stale(api, provider, model, admin):
    set_default(api, provider, "old")
    agent = api.agent(provider, model="", config={"useCache": False})
    add_check(agent, ("contains", "Hello"))
    results(agent)
    agent.publish()
    assert Version.objects.count() == 1

    set_default(api, provider, "new")

    assert [each["result"] for each in ok(api.get(f"{agent.path}/checks"))["data"]] == ["stale"]
    agent.publish()
    assert called(agent, model) == ["new"]
    assert "at once" in admin.read(f"/settings/providers/{provider}/")


@pytest.mark.parametrize("draft", [{}, {"daily_tokens": 10**6}, {"daily_tokens": None}])
def test_the_dashboard_leaves_a_fifth_of_the_budget_to_users(api, provider, model, admin, draft):
    agent = api.agent(provider, config={"useCache": False, "budget": {"daily_tokens": 10_000}})
    ok(api.patch(agent.path, json={"config": {"budget": {"daily_tokens": 10_000} | draft}}))
    add_check(agent, ("contains", "Hello"))
    model.will("Hello", usage=(7000, 1000))

    first, second = (
        admin.submit(f"/agents/{agent.id}/preview/send/", message="Hi") for _ in range(2)
    )
    results(agent)

    assert (first.status_code, second.status_code, len(model.requests)) == (200, 429, 1)
    assert "used 80% of its daily budget" in second.text + str(second.headers)
    assert "leave the rest for users" in admin.read(f"/agents/{agent.id}/rehearsals/")
    assert agent.ask("Hi", stream=False).status_code == 200


def test_removing_a_price_names_the_agents_that_need_it_and_asks_first(api, provider, admin):
    set_price(admin, provider)
    [[priced, *_]] = Provider.objects.get(pk=provider).prices
    api.agent(provider, name="Capped", model=priced, config={"budget": {"daily_usd": 5}})
    api.agent(provider, name="Free", model=priced)
    url, none = (
        f"/settings/providers/{provider}/prices/",
        {"form-TOTAL_FORMS": 0, "form-INITIAL_FORMS": 0},
    )

    asked = words(admin.submit(url, **none))

    assert ("“Capped”" in asked, "“Free”" in asked) == (True, False)
    assert Provider.objects.get(pk=provider).prices
    admin.submit(url, **none, despite="“Capped”")
    assert Provider.objects.get(pk=provider).prices == []


def test_allowed_domains_say_what_they_do_to_servers(api, agent, admin):
    ok(api.post(f"{agent.path}/allowed-domains", json={"domain": "example.com"}))

    assert "/openai/v1/models" in admin.read(f"/agents/{agent.id}/")
    assert "a server must send one as its Origin" in agent.ask("Hi").json()["message"]


def test_a_spent_budget_can_be_raised_without_running_the_checks_again(api, provider, model):
    agent = api.agent(provider, config={"budget": {"daily_tokens": 10_000}})
    add_check(agent, ("contains", "Hello"))
    model.will("Hello", usage=(9000, 1000))
    results(agent)

    ok(api.patch(agent.path, json={"config": {"budget": {"daily_tokens": 50_000}}}))

    assert results(agent, run=False) == ["passed"]
