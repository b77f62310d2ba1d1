import json

import pytest

from agents.engine import tool_calls
from conversations.models import Message
from tests.conversations.test_retention import keep
from tests.support.http import chunks, ok, streamed_text, user
from tests.support.knowledge import parts
from tests.support.model_protocols import Call, Raw

CART = {
    "type": "client_side",
    "name": "add_to_cart",
    "description": "Adds it",
    "inputSchema": {"type": "object"},
}
QUESTION = user("Hi", "u1")


def offered(model):
    return [tool["function"]["name"] for tool in model.last.body.get("tools", [])]


@pytest.mark.parametrize("private", [False, True])
def test_a_client_side_tool_goes_on_under_the_same_id(api, agent, model, private):
    agent.publish(tools=[CART])
    keep(api, 0 if private else 90)
    model.will("One moment.", Call("add_to_cart", {"sku": "a"}))
    first = ok(agent.ask(QUESTION, id="c", stream=False))
    assert first["parts"][-1] == {
        "type": "tool-add_to_cart",
        "toolCallId": "call_1",
        "input": {"sku": "a"},
        "state": "input-available",
    }
    assert "no result" in ok(agent.ask(QUESTION, first, id="c"), 422)["message"]

    first["parts"][-1] |= {"state": "output-available", "output": {"items": 1}}
    for _ in range(2):  # the second is a client's retry
        model.will("Added.")
        second = agent.ask(QUESTION, first, id="c")

    assert (chunks(second)[0]["messageId"], streamed_text(second)) == (first["id"], "Added.")
    assert model.last.messages[-1] == ("tool", '{"items":1}')
    assert agent.said("c") == (["", ""] if private else ["Hi", "One moment.Added."])
    assert agent.conversation("c")["totalTokens"] == 3 * 18
    assert Message.objects.filter(replaced=True).count() == (0 if private else 1)


def test_version_4_clients_go_on_too(agent, model):
    agent.publish(tools=[CART])
    model.will(Call("add_to_cart"))
    first = ok(agent.ask(QUESTION, stream=False, compatibilityMode="ai-sdk-4"))
    first["parts"][-1]["toolInvocation"] |= {"state": "result", "result": "ok"}

    assert first["finishReason"] == "tool-calls"
    assert (
        ok(agent.ask(QUESTION, first, stream=False, compatibilityMode="ai-sdk-4"))["content"]
        == "Hello there."
    )


def test_mcp_tools_run_in_parallel_with_their_headers(agent, model, shop):
    agent.publish(
        tools=[shop.tool({"meet": {"alias": "greet"}, "refund": False})], config={"useCache": True}
    )
    model.will(
        Call("greet", {"name": "a"}, "c1"),
        Call("greet", {"name": "b"}, "c2"),
        Call("refund", {}, "c3"),
    )

    response = agent.ask("Hi")

    assert offered(model) == ["greet"]
    assert sorted(p["output"]["result"] for p in parts(response, "tool-output-available")) == [
        "Met a",
        "Met b",
    ]
    assert all(part["providerExecuted"] for part in parts(response, "tool-input-available"))
    assert (shop.calls, b"hush" in shop.keys) == ([], True)
    assert agent.ask("Hi").headers["X-Cache"] == "MISS"


def test_failing_slow_and_oversized_tools_become_results(agent, model, shop, monkeypatch):
    agent.publish(tools=[shop.tool()])
    agent.ask("Lists the tools first")
    monkeypatch.setattr(tool_calls, "TIMEOUT_SECONDS", 3)
    model.will(Call("fail", id="c1"), Call("dawdle", id="c2"), Call("ramble", id="c3"))

    assert streamed_text(agent.ask("Hi")) == "Hello there."
    failed, slow, long = (text for role, text in model.last.messages if role == "tool")
    assert "error" in json.loads(failed)
    assert "did not answer within 3 seconds" in slow
    assert len(long) < 31_000
    assert "[Cut: the first 30,000" in long


def test_an_mcp_server_that_is_down_leaves_the_agent_answering(agent, admin, model):
    agent.publish(tools=[{"type": "mcp_tools", "name": "down", "url": "http://127.0.0.1:1/mcp"}])

    assert streamed_text(agent.ask("Hi")) == "Hello there."
    assert "“down” failed" in admin.submit(f"{agent.path}/preview/send/", message="Hi").text


@pytest.mark.parametrize("stored", [True, False])
def test_an_approval_runs_the_shown_arguments_once(api, agent, model, shop, stored):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    id = "c" if stored else None
    model.will(Call("refund", {"order": "A", "amount": 5.0}))
    asked = ok(agent.ask(QUESTION, id=id, stream=False))
    call_id = asked["parts"][-1]["data"]["toolCallId"]
    approve = {"toolApprovals": {call_id: {"approved": True}}}
    assert shop.calls == []

    altered = json.loads(json.dumps(asked).replace("5.0", "500"))
    assert (
        "arguments that were shown"
        in ok(agent.ask(QUESTION, altered, id=id, body=approve), 422)["message"]
    )
    assert agent.ask(QUESTION, asked, body=approve, headers=api.token("someone")).status_code == 422
    asked["parts"][-2]["input"]["amount"] = 5  # as JavaScript writes it
    assert "Refunded A" in agent.ask(QUESTION, asked, id=id, body=approve).text
    assert agent.ask(QUESTION, asked, id=id, body=approve).status_code == (200 if stored else 409)
    assert shop.calls == [("A", 5)]


def test_a_denied_call_is_not_run_and_the_model_is_told(agent, model, shop):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    model.will(Call("refund", {"order": "A", "amount": 1}))
    asked = ok(agent.ask(QUESTION, id="c", stream=False))

    agent.ask(
        QUESTION,
        asked,
        id="c",
        body={"toolApprovals": {asked["parts"][-2]["toolCallId"]: {"approved": False}}},
    )

    assert shop.calls == []
    assert "did not approve" in model.last.text
    assert Message.objects.count() == 2


ARGUMENTS = {"order": "A", "amount": 1}
WHOLE = {"name": "refund", "arguments": json.dumps(ARGUMENTS)}


@pytest.mark.parametrize(
    "calls",
    [
        [{"id": "c", "function": WHOLE}],
        [{"index": 0, "function": WHOLE}],
        [{"index": 0, "id": "c", "function": {**WHOLE, "arguments": ARGUMENTS}}],
        [
            {
                "index": 0,
                "id": "c",
                "function": {**WHOLE, "arguments": json.dumps(WHOLE["arguments"])},
            }
        ],
        [{"index": 0, "id": "c", "function": WHOLE}, {"index": 1, "id": "c", "function": WHOLE}],
        [{"index": 0, "id": "c1", "function": WHOLE}, {"index": 0, "id": "c2", "function": WHOLE}],
    ],
    ids=["no index", "no id", "an object", "encoded twice", "one id", "one index"],
)
def test_oddly_shaped_calls_still_run(agent, model, shop, calls):
    agent.publish(tools=[shop.tool()])
    model.will(
        *(Raw({"choices": [{"index": 0, "delta": {"tool_calls": [call]}}]}) for call in calls)
    )

    assert streamed_text(agent.ask("Hi")) == "Hello there."
    assert shop.calls == [("A", 1)] * len(calls)
