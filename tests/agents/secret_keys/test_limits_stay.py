"""A restriction is lifted only by someone who says so."""

import pytest

from agents.secret_keys.models import SecretKey
from tests.support.http import ok, words

pytestmark = pytest.mark.database_independent


@pytest.fixture
def orphaned(api, provider):
    """A token whose key is limited to an agent that has been deleted."""
    doomed = api.agent(provider, name="Doomed")
    token = api.token("ann", [doomed.id])
    ok(api.delete(doomed.path))
    return token


def test_a_key_whose_agent_is_deleted_stays_closed_until_it_is_opened(agent, admin, orphaned):
    url = f"/settings/secret-keys/{SecretKey.objects.get().pk}/"
    assert "names 1 deleted agent" in admin.read(url)

    admin.submit(url, name="Renamed")
    assert SecretKey.objects.get().name == "Renamed"
    assert agent.ask("Hi", headers=orphaned).status_code == 401

    admin.submit(url, name="Renamed", every_agent="on")
    assert agent.ask("Hi", headers=orphaned).status_code == 200
    assert "open to every agent" in admin.read("/settings/audit/")


def test_unticking_the_last_agent_does_not_open_a_key(api, agent, admin):
    api.token("ann", [agent.id])

    refused = admin.submit(f"/settings/secret-keys/{SecretKey.objects.get().pk}/", name="Shop")

    assert "Tick an agent, or open the key to every agent" in words(refused)
    assert SecretKey.objects.get().agent_ids == [agent.id]


def test_the_api_takes_back_a_key_as_it_gave_it(api, agent, orphaned):
    [key] = ok(api.get("/secret-keys"))["data"]
    path = f"/secret-keys/{key['id']}"

    assert ok(api.patch(path, json=key | {"name": "Renamed"}))["agentIds"] == key["agentIds"]
    assert agent.ask("Hi", headers=orphaned).status_code == 401
    ok(api.post("/secret-keys", json={"name": "New", "agentIds": key["agentIds"]}), 422)
    ok(api.patch(path, json={"agentIds": []}))
    assert agent.ask("Hi", headers=orphaned).status_code == 200


def test_a_misspelt_limit_makes_no_open_key(api, agent):
    for name in ("agent_ids", "agentId", "allowedAgents"):
        refused = ok(api.post("/secret-keys", json={"name": "Shop", name: [agent.id]}), 422)
        assert name in refused["message"]
    assert not SecretKey.objects.exists()


def test_removing_the_last_domain_asks_first(api, agent, page):
    domains = {"domains": ["a.example.com", "b.example.com"]}
    ok(api.post(f"{agent.path}/allowed-domains/bulk", json=domains))
    page.goto(f"{agent.path}/?tab=safety")
    warning = page.get_by_text("Removing it opens the agent to every website")

    page.get_by_label("Remove a.example.com").click()
    page.get_by_label("Remove a.example.com").wait_for(state="detached")
    page.get_by_label("Remove b.example.com").click()
    warning.wait_for()
    page.get_by_role("button", name="Keep it").click()
    warning.wait_for(state="detached")
    assert agent.ask("Hi").status_code == 403

    page.get_by_label("Remove b.example.com").click()
    page.get_by_role("button", name="Open to every website").click()
    page.get_by_text("Every domain is allowed").wait_for()
    assert agent.ask("Hi").status_code == 200
