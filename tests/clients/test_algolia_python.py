"""Algolia's own Python client calls every operation that we support, and parses every reply."""

from urllib.parse import urlsplit

import pytest
from algoliasearch.agent_studio.client import AgentStudioClientSync
from algoliasearch.agent_studio.config import AgentStudioConfig
from algoliasearch.http.exceptions import RequestException
from algoliasearch.http.hosts import Host, HostsCollection

from tests.support.http import ADMIN_KEY, user
from tests.support.model_protocols import Call, Think


@pytest.fixture
def client(server):
    config = AgentStudioConfig("greenroom", ADMIN_KEY)
    config.hosts = HostsCollection([Host("127.0.0.1", scheme="http", port=urlsplit(server).port)])
    with AgentStudioClientSync.create_with_config(config) as client:
        yield client


def test_providers_and_agents(client, model):
    given = {"apiKey": "k", "baseUrl": f"{model.url}/v1"}
    provider = client.create_provider({"name": "P", "providerName": "openai", "input": given})
    assert (
        client.update_provider(provider.id, {"name": "Q"}).name
        == client.get_provider(provider.id).name
        == "Q"
    )
    assert client.list_providers().pagination.total_count == 2
    assert client.list_provider_models(provider.id) == ["model-a", "model-b"]
    assert client.list_models()["anthropic"]

    tool = {
        "type": "client_side",
        "name": "cart",
        "description": "d",
        "inputSchema": {"type": "object"},
    }
    agent = client.create_agent(
        {"name": "A", "instructions": "I", "providerId": provider.id, "tools": [tool]}
    )
    assert agent.tools[0].actual_instance.name == "cart"
    assert client.update_agent(agent.id, {"model": "m", "tools": []}).model == "m"
    assert client.publish_agent(agent.id).status == client.get_agent(agent.id).status == "published"
    assert client.unpublish_agent(agent.id).status == "draft"
    assert [each.id for each in client.list_agents(provider_id=provider.id).data] == [agent.id]
    client.invalidate_agent_cache(agent.id, before="2030-01-01")
    client.delete_agent(agent.id)
    client.delete_provider(provider.id)
    with pytest.raises(RequestException, match="no agent with this ID"):
        client.get_agent(agent.id)


def test_domains_keys_and_configuration(client, agent):
    one = client.create_agent_allowed_domain(agent.id, {"domain": "a.example"})
    more = client.bulk_create_allowed_domains(
        agent.id, {"domains": ["b.example", "c.example"]}
    ).domains
    assert client.get_allowed_domain(one.id, agent.id).domain == "a.example"
    client.delete_allowed_domain(one.id, agent.id)
    client.bulk_delete_allowed_domains(agent.id, {"domainIds": [more[0].id]})
    assert [each.domain for each in client.list_agent_allowed_domains(agent.id).domains] == [
        "c.example"
    ]

    key = client.create_secret_key({"name": "K"})
    assert client.update_secret_key(key.id, {"agentIds": [agent.id]}).agent_ids == [agent.id]
    assert client.get_secret_key(key.id).value == key.value
    client.delete_secret_key(key.id)
    assert client.list_secret_keys().data == []

    client.update_configuration({"maxRetentionDays": 30})
    assert client.get_configuration().max_retention_days == 30


def test_completions_conversations_and_feedback(client, agent, model):
    key = client.create_secret_key({"name": "K"})
    token = {
        "x_algolia_secure_user_token": client.forge_secured_user_token(key.value, key.id, "ann")
    }
    model.will(Think("Hm."), Call("lookup"))
    question = {
        "id": "c",
        "messages": [user("Hi", "u1", annotations=[{"type": "turn-context", "page": "home"}])],
    }
    answer = client.create_agent_completion(agent.id, "ai-sdk-4", question, stream=False, **token)
    events = client.create_agent_completion_stream(agent.id, "ai-sdk-5", {"messages": [user("Hi")]})

    assert (
        answer["content"]
        == "".join((event.data or {}).get("delta", "") for event in events)
        == "Hello there."
    )
    [listed] = client.list_agent_conversations(agent.id, **token).data
    assert (listed.user_token, listed.total_tokens) == ("ann", 36)
    asked, answered = client.get_conversation("c", agent.id).messages
    assert asked.turn_context == {"page": "home"}
    kinds = [part.actual_instance.type for part in answered.parts]
    assert kinds == ["reasoning", "tool-call", "tool-result", "start-step", "text"]

    as_ann = {"headers": {"X-Algolia-Secure-User-Token": token["x_algolia_secure_user_token"]}}
    target = {"agentId": agent.id, "messageId": answer["id"]}
    assert client.create_feedback({**target, "vote": 0}, as_ann).vote == 0
    assert client.update_feedback({**target, "notes": "Too short"}, as_ann).notes == "Too short"
    assert (
        client.list_agent_conversations(agent.id, include_feedback=True).data[0].feedback[0].vote
        == 0
    )


def test_export_deletion_and_user_data(client, api, agent):
    for id in "abc":
        agent.ask("Hi", id=id, headers=api.token(id))

    assert [each.id for each in client.export_conversations(agent.id)] == ["a", "b", "c"]
    assert client.get_user_data("a").conversations[0].message_count == 2
    client.delete_user_data("a")
    client.delete_conversation("b", agent.id)
    assert agent.listed() == ["c"]
    client.delete_agent_conversations(agent.id, start_date="2020-01-01")
    assert agent.listed() == []
