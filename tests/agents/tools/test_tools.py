import json
import re

import pytest
from algoliasearch.http import hosts
from mcp import MCPError
from mcp.types import INVALID_PARAMS

from agents.engine import tool_calls
from conversations.models import Message
from tests.support.http import chunks, ok, streamed_text
from tests.support.knowledge import SEARCH, parts
from tests.support.mcp_server import scripted
from tests.support.model_protocols import Call, Raw
from tests.support.model_server import ModelServer, Reply
from tests.support.retention import keep
from tests.support.tools import CART, QUESTION, offered, results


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
    failed, slow, long = results(model)
    assert "error" in json.loads(failed)
    assert "did not answer within 3 seconds" in slow
    assert len(long) < 31_000
    assert "[Cut: the first 30,000" in long


def test_an_mcp_list_is_followed_until_a_cursor_is_missing_or_repeats(agent, model):
    cursors = [None, "", *map(str, range(23)), ""]
    agent.publish(tools=[scripted({cursors[n]: ([f"t{n}"], cursors[n + 1]) for n in range(25)})])

    agent.ask("Hi")

    assert offered(model) == [f"t{n}" for n in range(25)]


def test_mcp_names_are_made_into_ones_that_every_provider_takes(agent, model):
    names = ["2fa.send", "a.b", "a_b", "x" * 70 + "1", "x" * 70 + "2"]
    agent.publish(tools=[scripted({None: (names, None)}, lambda n: [{"type": "text", "text": n}])])
    agent.ask("Lists the tools first")
    given = offered(model)
    model.will(*(Call(name, id=f"c{n}") for n, name in enumerate(given)))

    agent.ask("Hi")

    assert all(re.fullmatch(r"[A-Za-z_][\w-]{0,63}", name) for name in given)
    assert (given[2], results(model)) == ("a_b", names)


def test_the_model_reads_an_mcp_tools_resources_and_why_its_arguments_were_refused(agent, model):
    def answer(name):
        if name == "strict":
            raise MCPError(INVALID_PARAMS, "order is required")
        if name == "mute":
            return []
        pages.clear()  # A call that has run must not fail for the want of a list.
        return [
            {"type": "resource", "resource": {"uri": "file:///terms", "text": "30 days"}},
            {"type": "resource_link", "name": "Form", "uri": "file:///form"},
            {"type": "image", "data": "", "mimeType": "image/png"},
        ]

    pages = {None: (["read", "strict", "mute"], None)}
    agent.publish(tools=[scripted(pages, answer)])
    model.will(Call("read", id="c1"), Call("strict", id="c2"), Call("mute", id="c3"))

    agent.ask("Hi")

    read, refused, nothing = results(model)
    assert read == "30 days\nForm: file:///form\n[image left out]"
    assert "order is required" in refused
    assert nothing == "[No output]"


@pytest.mark.parametrize(("status", "cause"), [(401, "our credentials"), (429, "limiting")])
def test_an_mcp_servers_refusal_is_named(agent, caplog, status, cause):
    with ModelServer() as server:
        server.otherwise = lambda sent: Reply(status=status, body="{}")
        agent.publish(tools=[{"type": "mcp_tools", "name": "shut", "url": f"{server.url}/mcp"}])

        assert streamed_text(agent.ask("Hi")) == "Hello there."
        server.shutdown()

    assert cause in caplog.text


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


def test_a_query_is_cut_to_the_bytes_that_algolia_takes(agent, model, algolia):
    model.will(Call(SEARCH, {"query": "猫" * 200}))

    agent.ask("Hi")

    assert algolia.last.body["query"] == "猫" * 170


@pytest.mark.parametrize(
    ("status", "cause"),
    [(400, "filters"), (403, "credentials"), (429, "limiting"), (307, "reached"), (503, "reached")],
)
def test_algolias_refusal_is_named_and_neither_waited_out_nor_followed(
    agent, model, algolia, status, cause
):
    headers = {"Retry-After": "2", "Location": f"{algolia.url}/elsewhere"}
    algolia.will_fail(status, body='{"message": "No."}', headers=headers)
    model.will(Call(SEARCH, {"query": "hat"}))

    agent.ask("Hi")

    assert cause in results(model)[0]
    assert len(algolia.requests) == 1


def test_a_search_goes_to_algolias_next_host_when_one_is_down(agent, model, algolia, monkeypatch):
    addresses = ["127.0.0.1:1", f"127.0.0.1:{algolia.server_port}"]
    both = hosts.HostsCollection([hosts.Host(address, scheme="http") for address in addresses])
    monkeypatch.setattr(hosts, "HostsCollection", lambda _: both)
    model.will(Call(SEARCH, {"query": "hat"}))

    agent.ask("Hi")

    assert json.loads(results(model)[0]).get("hits") == []


def test_anthropic_is_never_sent_a_blank_text(api, model):
    tool = scripted({None: (["quiet"], None)}, lambda name: [{"type": "text", "text": " "}])
    agent = api.agent(api.provider(model, "anthropic"), tools=[tool])
    model.will("\n\n", Call("quiet"))

    agent.ask("Hi")

    _, call, result = model.last.body["messages"]
    assert [block["type"] for block in call["content"]] == ["tool_use"]
    assert "[No output]" in json.dumps(result)
