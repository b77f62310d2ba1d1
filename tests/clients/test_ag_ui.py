"""Whole chats through `@ag-ui/client`, which checks the shape and order of every event."""

import json
import subprocess

import pytest

from tests.support.http import ADMIN_KEY, ok
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.tools import CART

pytestmark = pytest.mark.database_independent
REFUND = Call("refund", {"order": "A", "amount": 1})


@pytest.fixture
def play(node_modules, agent):
    def run(*scene):
        url = f"{agent.api.server}/agent-studio/1{agent.path}/completions?compatibilityMode=ag-ui"
        command = ["node", "ag_ui.mjs", url, ADMIN_KEY, json.dumps(scene)]
        return json.loads(subprocess.check_output(command, cwd=node_modules.parent, timeout=60))

    return run


def said(seen, role="assistant"):
    return [m["content"] for m in seen["messages"] if m["role"] == role and m.get("content")]


def test_a_chat_with_a_search_is_stored_once_and_can_be_voted_on(api, agent, model, play):
    add_documents(api, PRODUCTS)
    config = {"sendReasoning": True, "suggestions": {"enabled": True}}
    agent.publish(tools=[search_tool()], config=config)
    model.will(Think("A tent."), "Looking. ", Call(SEARCH, {"query": "tent"}))
    model.will("The Tarn ", "[[1]].")
    model.will('["How heavy?"]')

    seen = play(("say", "Telt?"), ("say", "Takk"))

    assert said(seen) == ["Looking. ", "The Tarn [[1]].", "Hello there."]
    assert said(seen, "reasoning") == ["A tent."]
    assert json.loads(said(seen, "tool")[0])["hits"][0]["objectID"] == "tent"
    assert seen["custom"]["suggestions"] == {"suggestions": ["How heavy?"]}
    assert len(seen["custom"]["evidences"]["evidences"]) == 1
    assert agent.said("thread") == ["Telt?", "Looking. The Tarn [[1]].", "Takk", "Hello there."]
    ok(agent.vote(seen["messages"][-1]["id"], 1))


def test_a_clients_tool_goes_on_with_its_result(agent, model, play):
    agent.publish(tools=[CART])
    model.will(Call("add_to_cart", {"sku": "a"}))
    model.will("Added.")

    seen = play(("say", "Buy"), ("result", '{"items": 1}'))

    assert (said(seen), model.last.messages[-1]) == (["Added."], ("tool", '{"items":1}'))
    assert agent.said("thread") == ["Buy", "Added."]


def test_an_approval_is_an_interrupt(agent, model, shop, play):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    for reply in (
        REFUND,
        "As you wish.",
        Call("refund", {"order": "B", "amount": 2}, "c2"),
        "Done.",
    ):
        model.will(reply)

    seen = play(("say", "Refund"), ("decide", False), ("say", "Do"), ("decide", True))

    assert (said(seen), shop.calls) == (["As you wish.", "Done."], [("B", 2)])
    assert agent.said("thread") == ["Refund", "As you wish.", "Do", "Done."]


def test_a_failure_ends_the_run_and_the_chat_goes_on(model, play):
    model.will_fail(401)

    seen = play(("say", "Hi"), ("say", "Again"))

    assert (len(seen["errors"]), said(seen)) == (1, ["Hello there."])


def test_a_guardrail_holds(agent, model, play):
    rule = {"name": "Rivals", "phrases": ["acme"], "scope": "both", "fallbackResponse": "No."}
    agent.publish(config={"guardrail": {"enabled": True, "categories": [rule]}})
    model.will("Try Ac", "me.")

    seen = play(("say", "Where?"))

    assert said(seen) == ["No."]
    assert "Acme" not in json.dumps(seen)
