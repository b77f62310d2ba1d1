import json

from agents.engine import tool_calls
from agents.tools import mcp
from tests.support.http import eventually, streamed_text
from tests.support.mcp_server import Plain
from tests.support.model_protocols import Call
from tests.support.tools import offered, results


def says(*texts, **more):
    return {"result": {"content": [{"type": "text", "text": text} for text in texts], **more}}


def test_the_model_reads_all_that_a_tool_says_and_nothing_twice(agent, model):
    answers = {
        "beside": says("Prices exclude tax.", '{"price": 5}', structuredContent={"price": 5}),
        "wrapped": says("a", "b", structuredContent={"result": ["a", "b"]}),
        "failed": says(structuredContent={"reason": "Sold out"}, isError=True),
        "raised": {"error": {"code": -32000, "message": "Order 7 has shipped"}},
    }
    with Plain({name: {} for name in answers}, answers.get) as server:
        agent.publish(tools=[server.tool])
        model.will(*(Call(name, id=name) for name in answers))

        agent.ask("Hi")

    beside, wrapped, failed, raised = results(model)
    assert json.loads(beside) == {"_text": "Prices exclude tax.", "price": 5}
    assert json.loads(wrapped) == {"result": ["a", "b"]}
    assert ("Sold out" in failed, "Order 7 has shipped" in raised) == (True, True)


def test_a_turn_has_one_session_and_does_not_wait_for_it_to_close(agent, model):
    with Plain({"look": {}}, lambda name: says("Seen")) as server:
        server.closing.clear()
        agent.publish(tools=[server.tool])
        for _ in range(2):
            model.will(Call("look", id="c1"), Call("look", id="c2"))
            model.will(Call("look", id="c3"))
            agent.ask("Hi", cache=False)
            assert results(model) == ["Seen"] * 3
        agent.ask("Calls nothing")

        first, second = server.sessions
        assert (server.calls, server.closed) == ([first] * 3 + [second] * 3, [])
        server.closing.set()
        eventually(lambda: sorted(server.closed) == sorted(server.sessions))


def test_a_session_that_the_server_forgot_is_opened_again(agent, model):
    with Plain({"look": {}}, lambda name: server.sessions.clear() or says("Seen")) as server:
        agent.publish(tools=[server.tool])
        model.will(Call("look", id="c1"))
        model.will(Call("look", id="c2"))

        agent.ask("Hi")

    assert (results(model), len(set(server.calls))) == (["Seen"] * 2, 2)


def test_a_hung_server_holds_up_one_turn_and_is_used_again_when_it_is_back(
    agent, model, monkeypatch
):
    with Plain({"look": {}}) as server:
        server.answering.clear()
        agent.publish(tools=[server.tool])
        monkeypatch.setattr(tool_calls, "TIMEOUT_SECONDS", 0.3)
        monkeypatch.setattr(mcp, "PATIENCE_SECONDS", 0.2)
        agent.ask("Waits")
        # A turn that waited again would outlast the test's client.
        monkeypatch.setattr(tool_calls, "TIMEOUT_SECONDS", 600)

        assert (streamed_text(agent.ask("Does not wait")), offered(model)) == ("Hello there.", [])
        server.answering.set()
        eventually(lambda: agent.ask("Hi", cache=False) and offered(model) == ["look"])
