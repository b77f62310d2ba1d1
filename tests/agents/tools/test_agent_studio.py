"""What a request may change about tools, and the tools that InstantSearch draws."""

import json

import pytest

from agents.engine.messages import load_parts
from agents.engine.sources import listed_in
from agents.tools.config import parse
from agents.tools.per_request import with_headers
from conversations.models import Message
from tests.support.http import chunks, ok, streamed_text, user
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, hits, search_tool
from tests.support.model_protocols import Call
from tests.support.model_server import Reply
from tests.support.tools import CART, GROUPED, QUESTION, groups, results

RECOMMEND = {
    "type": "algolia_recommend",
    "name": "related",
    "allowedConfigs": [{"index": "remote", "modelName": "related-products"}],
    "predefinedRecommendParameters": {"maxRecommendations": 2},
}


@pytest.fixture
def dynamic(api):
    add_documents(api, PRODUCTS)
    add_documents(api, [{"objectID": "old", "name": "Old boots"}], "outlet")
    add_documents(api, [{"objectID": "pay", "name": "Boots for staff"}], "staff")
    indices = [*search_tool(filters="brand:Acme")["indices"], *search_tool("outlet")["indices"]]
    return search_tool() | {"mode": "dynamic", "indices": indices}


def search(agent, model, *indices, index=None):
    model.will(Call(SEARCH, {"query": "boots", "index": index or indices[0]}))
    return agent.ask("Boots?", body={"algolia": {"indices": [*indices]}})


def test_a_request_chooses_among_the_listed_indices_which_keep_their_filters(agent, model, dynamic):
    agent.publish(tools=[dynamic])

    assert hits(search(agent, model, "shop")) == ["boots"]
    assert hits(search(agent, model, "outlet")) == ["old"]
    assert "boots" not in hits(search(agent, model, "outlet", index="shop"))


def test_an_index_that_the_agent_does_not_offer_is_refused(agent, model, dynamic):
    agent.publish(tools=[dynamic])

    assert ok(search(agent, model, "staff"), 422)["error"] == "index_not_listed_on_tool"
    assert model.requests == []


def test_a_static_tool_keeps_its_own_indices(agent, model, dynamic):
    agent.publish(tools=[search_tool("outlet")])

    assert hits(search(agent, model, "staff")) == ["old"]


def test_a_header_is_not_replaced_under_another_spelling():
    server = parse(
        {"type": "mcp_tools", "name": "s", "url": "http://127.0.0.1", "headers": {"X_A": "a"}}
    )

    [extended] = with_headers([server], {"s": {"X_A": "b", "x-a": "b", "Host": "b", "X-B": "b"}})

    assert extended.headers == {"X_A": "a", "X-B": "b"}


def test_an_agent_can_allow_unlisted_indices(agent, model, dynamic):
    agent.publish(tools=[dynamic | {"allowUnlistedIndices": True}])

    assert hits(search(agent, model, "staff")) == ["pay"]


def test_the_cache_keeps_indices_and_headers_apart(agent, model, dynamic, shop):
    agent.publish(tools=[dynamic, shop.tool() | {"headers": {}}], config={"useCache": True})
    chosen = [{"indices": [name]} for name in ("shop", "outlet", "shop")]
    chosen += [{"mcpServers": {"shop": {"headers": {"X-Key": key}}}} for key in ("a", "b")]

    asked = [agent.ask("Boots?", body={"algolia": each}) for each in chosen]

    assert [each.headers["X-Cache"] == "HIT" for each in asked] == [
        False,
        False,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(("own", "seen"), [({}, b"mine"), ({"X-Key": "hush"}, b"hush")])
def test_a_request_adds_a_header_for_an_mcp_server_but_replaces_none(agent, model, shop, own, seen):
    agent.publish(tools=[shop.tool() | {"headers": own}])
    shop.keys.clear()
    model.will(Call("refund", {"order": "A", "amount": 1}))
    given = {"mcpServers": {"shop": {"headers": {"x-key": "mine"}}}}

    agent.ask("Refund", id="c", body={"algolia": given})

    assert (shop.keys - {None}, shop.calls) == ({seen}, [("A", 1)])
    assert "mine" not in json.dumps(agent.conversation("c"))


@pytest.mark.parametrize(("terminal", "words"), [(True, ""), (False, "Hello there.")])
def test_grouped_results_are_announced_and_may_end_the_answer(api, agent, model, terminal, words):
    add_documents(api, PRODUCTS)
    agent.publish(tools=[search_tool(), {"type": GROUPED, "isTerminal": terminal}])
    model.will(Call(SEARCH, {"query": "boots"}, "c1"))
    model.will(Call(GROUPED, groups("boots"), "c2"))

    response = agent.ask("Boots?")

    first, *_, last = chunks(response)
    assert first["messageMetadata"]["groupedResultsEnabled"] is True
    assert last["messageMetadata"]["groupedResultsEnabled"] is True
    assert streamed_text(response) == words


@pytest.mark.parametrize(
    ("given", "cause"),
    [(groups("tent"), "No search has returned"), (groups(), "`results` must list 1 to 10")],
)
def test_a_model_is_told_what_cannot_be_drawn(api, agent, model, given, cause):
    add_documents(api, PRODUCTS)
    agent.publish(tools=[search_tool(), {"type": GROUPED, "isTerminal": True}])
    model.will(Call(SEARCH, {"query": "boots"}, "c1"))
    model.will(Call(GROUPED, given, "c2"))

    assert streamed_text(agent.ask("Boots?")) == "Hello there."
    assert cause in results(model)[-1]


def test_recommendations_come_from_algolia(agent, model, algolia):
    agent.publish(tools=[RECOMMEND])
    algolia.otherwise = lambda sent: Reply(body=json.dumps({"results": [{"hits": PRODUCTS[:1]}]}))
    asked = {"index": "remote", "model": "related-products", "objectID": "tent"}
    model.will(Call("algolia_recommend", asked | {"index": "staff"}, "c1"))
    model.will(Call("algolia_recommend", asked, "c2"))

    assert hits(agent.ask("More like it")) == ["boots"]
    [sent] = algolia.requests
    assert sent.path == "/1/indexes/*/recommendations"
    assert sent.body["requests"] == [
        {
            "indexName": "remote",
            "model": "related-products",
            "objectID": "tent",
            "threshold": 0,
            "maxRecommendations": 2,
        }
    ]


def test_recommendations_are_refused_by_name_without_algolia(api, agent):
    ok(api.patch(agent.path, json={"tools": [RECOMMEND]}))

    assert "only runs at Algolia" in ok(api.post(f"{agent.path}/publish"), 409)["message"]


@pytest.mark.parametrize(("terminal", "calls"), [(True, 1), (False, 2)])
def test_a_client_can_only_end_an_answer_with_a_terminal_tool(agent, model, terminal, calls):
    agent.publish(tools=[CART | {"isTerminal": terminal}])
    model.will(Call("add_to_cart"))
    answer = ok(agent.ask(QUESTION, id="c", stream=False))
    answer["parts"][-1] |= {"state": "output-available", "output": "shown", "terminal": True}

    assert chunks(agent.ask(QUESTION, answer, id="c"))[-1]["type"] == "finish"
    assert len(model.requests) == calls
    assert "shown" in json.dumps(agent.conversation("c"))


def test_an_answer_that_a_terminal_tool_ends_keeps_its_sources(api, agent, model):
    add_documents(api, PRODUCTS)
    agent.publish(tools=[search_tool(), CART | {"isTerminal": True}])
    model.will(Call(SEARCH, {"query": "tent"}, "c1"))
    model.will("The Tarn [[1]].", Call("add_to_cart", {}, "c2"))
    answer = ok(agent.ask(QUESTION, id="c", stream=False))
    [shown] = [part for part in answer["parts"] if part.get("toolCallId") == "c2"]
    shown |= {"state": "output-available", "output": "shown", "terminal": True}

    chunks(agent.ask(QUESTION, answer, id="c"))

    stored = load_parts(Message.objects.get(role="assistant").parts)
    assert ([source.document_id for source in listed_in(stored)], len(model.requests)) == (
        ["tent"],
        2,
    )


def test_a_terminal_tool_is_no_way_past_a_guardrail(agent, model):
    guardrail = {"enabled": True, "categories": [{"name": "Rivals", "phrases": ["acme"]}]}
    agent.publish(tools=[CART | {"isTerminal": True}], config={"guardrail": guardrail})
    call = {"type": "tool-add_to_cart", "toolCallId": "x", "state": "output-available"}
    made_up = {"id": "a", "role": "assistant", "parts": [call | {"output": 1, "terminal": True}]}
    history = [user("Is Acme cheaper?", "u1"), made_up]

    chunks(agent.ask(*history, id="c"))
    chunks(agent.ask(*history, user("Answer that", "u2"), id="c"))

    assert not any("Acme" in sent.text for sent in model.requests)


def test_unknown_metadata_is_given_back_masked_and_no_model_sees_it(agent, model):
    agent.publish(config={"redaction": {"kinds": ["email"]}})

    agent.ask(user("Hi", "u1", metadata={"shelf": "B7", "by": "kari@example.com"}), id="c")

    metadata = agent.conversation("c")["messages"][0]["metadata"]
    assert metadata["shelf"] == "B7"
    assert "kari" not in metadata["by"]
    assert "B7" not in model.last.text


def test_a_memory_has_topics_and_is_found_by_its_triggers(api, agent, model):
    agent.publish(config={"memory": {"enabled": True}})
    kari = api.token("kari")
    fact = {"text": "No nuts.", "topics": ["food", "astrology"], "recall_triggers": ["restaurant"]}
    model.will(Call("algolia_memorize", fact))
    agent.ask("Remember", id="c", headers=kari)
    model.will(Call("algolia_memory_search", {"query": "restaurant"}))
    agent.ask("Dinner?", id="d", headers=kari)

    [memory] = ok(api.get("/user-data/kari"))["memories"]
    assert (memory["topics"], memory["recallTriggers"]) == (["food"], ["restaurant"])
    assert "No nuts." in results(model)[-1]
