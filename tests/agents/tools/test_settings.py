"""A tool's setting works, is refused by name, or is listed as having no effect."""

import pytest
from algoliasearch.agent_studio.models import SearchParameters
from algoliasearch.search.models import SearchParamsObject

from agents.models import Agent, Version
from agents.tools import spelling
from agents.tools.ignored import without_effect
from tests.support.http import ok
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, hits, search_tool
from tests.support.model_protocols import Call
from tests.support.tools import CART, index_with, offered

SERVER = {"type": "mcp_tools", "name": "down", "url": "http://127.0.0.1:1/mcp"}


def test_a_protective_setting_that_would_do_nothing_is_refused_by_name(api, agent):
    refused = {
        "requiresApproval": CART | {"requiresApproval": True},
        "enabled": CART | {"enabled": False},
        "blockedTools": SERVER | {"blockedTools": ["refund"]},
        "allowed_tools": SERVER | {"allowedTools": {"a": True}, "allowed_tools": {"b": True}},
        "needsApproval": SERVER | {"allowedTools": {"refund": {"needsApproval": True}}},
        "searchControls": search_tool() | {"searchControls": {"page": {"default": 0}}},
        "filters": index_with(filters="public:true"),
        "unretrievableAttributes": search_tool(unretrievableAttributes=["cost"]),
        "custom": index_with(searchControls={"custom": {"filters": {"default": "a:b"}}}),
        "maximum": index_with(searchControls={"page": {"constraint": {"maximum": 3}}}),
        "default": index_with(searchControls={"attributesToRetrieve": {"default": "name"}}),
        "`min`": index_with(searchControls={"page": {"constraint": {"min": 2, "max": 1}}}),
    }
    for name, tool in refused.items():
        assert name in ok(api.patch(agent.path, json={"tools": [tool]}), 422)["message"]


def test_other_settings_that_do_nothing_are_listed(api, agent):
    add_documents(api, PRODUCTS)
    tools = [
        CART | {"icon": "cart", "isTerminal": True, "requiresApproval": False},
        SERVER | {"id": "7"},
        search_tool(aroundLatLng="1,2", page=1) | {"mode": "static", "allowUnlistedIndices": False},
        search_tool("remote", enableRules=True, typos=1) | {"name": "far", "mode": "dynamic"},
    ]

    ok(api.patch(agent.path, json={"tools": tools}))

    assert without_effect(Agent.objects.get().tools) == [
        "tools.add_to_cart.icon",
        "tools.search.indices.0.searchParameters.aroundLatLng",
        "tools.far.indices.0.searchParameters.typos",
    ]


def test_a_setting_holds_in_any_spelling(api, agent, model, shop):
    add_documents(api, PRODUCTS)
    server = shop.tool() | {"allowed_tools": {"refund": {"requires_approval": True}}}
    agent.publish(tools=[index_with(search_parameters={"facet_filters": ["brand:Acme"]}), server])
    model.will(Call(SEARCH, {"query": "boots"}), Call("refund", {"order": "A", "amount": 1}, "c2"))

    response = agent.ask("Hi")

    assert (hits(response), offered(model), shop.calls) == (["boots"], [SEARCH, "refund"], [])


@pytest.mark.parametrize(
    ("settings", "listed"),
    [
        ({"searchControls": "strict"}, "searchControls"),
        ({"searchControls": {"page": {"default": "one"}}}, "searchControls.page.default"),
        ({"searchControls": {"custom": {"a": 1}}}, "searchControls.custom"),
        ({"search_parameters": {"filters": "(("}}, "search_parameters"),
    ],
)
def test_what_was_stored_unread_still_runs_and_is_listed(api, agent, model, settings, listed):
    add_documents(api, PRODUCTS)
    tools = [index_with(**settings)]
    for kind in (Agent, Version):
        kind.objects.update(tools=tools)
    model.will(Call(SEARCH, {"query": "tent"}))

    assert hits(agent.ask("Hi")) == ["tent"]
    assert without_effect(tools) == [f"tools.search.indices.0.{listed}"]
    ok(api.patch(agent.path, json={"tools": [*tools, CART]}))


@pytest.mark.database_independent
@pytest.mark.parametrize("model", [SearchParameters, SearchParamsObject])
def test_each_parameter_of_algolias_clients_gets_the_search_apis_spelling(model):
    searched = {field.alias for field in SearchParamsObject.model_fields.values()}
    for name, field in model.model_fields.items():
        [spelled] = spelling.respelled({name: 1, field.alias: 1}, spelling.ALGOLIA_PARAMETERS)
        assert spelled in searched | {"explain", "maxFacetHits"}
