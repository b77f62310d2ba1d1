"""Tools to give an agent, and what the model was offered and told of them."""

import pytest

from tests.support.http import user
from tests.support.knowledge import search_tool
from tests.support.model_server import ModelServer, Reply

CART = {
    "type": "client_side",
    "name": "add_to_cart",
    "description": "Adds it",
    "inputSchema": {"type": "object"},
}


QUESTION = user("Hi", "u1")


def offered(model):
    return [tool["function"]["name"] for tool in model.last.body.get("tools", [])]


def results(model):
    return [text for role, text in model.last.messages if role == "tool"]


@pytest.fixture
def algolia(agent, admin):
    """The stand-in answers any POST with a scripted body, so it can play Algolia too."""
    with ModelServer() as server:
        server.otherwise = lambda sent: Reply(body='{"hits": []}')
        admin.submit("/knowledge/algolia/", app_id="APP", key="search-key", base_url=server.url)
        agent.publish(tools=[search_tool("remote")])
        yield server
        server.shutdown()


KEY = "sk-shop/0123456789abcdef"


def order_tool(base, **more):
    text = {"type": "string"}
    return {
        "type": "http",
        "name": "find_order",
        "description": "Finds an order.",
        "method": "GET",
        "url": base + "/orders/{number}?shop=1",
        "headers": {"Authorization": f"Bearer {KEY}"},
        "inputSchema": {
            "type": "object",
            "properties": {"number": text, "note": text, "shop": text},
        },
        **more,
    }


def index_with(index="shop", **settings):
    return search_tool() | {"indices": [{"index": index, "description": "Products", **settings}]}


GROUPED = "algolia_grouped_results"


def groups(*ids):
    listed = [{"objectID": each} for each in ids]
    return {"intro": "Two ways.", "groups": [{"title": "For hiking", "results": listed}]}
