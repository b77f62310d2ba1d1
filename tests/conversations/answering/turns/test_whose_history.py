import pytest

from conversations.models import Conversation, Message
from conversations.outcomes.insights.models import Totals
from tests.support.http import ok, user
from tests.support.model_protocols import Call
from tests.support.retention import keep
from tests.support.tools import CART

GREETING = {"id": "g", "role": "assistant", "content": "Welcome"}


@pytest.fixture
def turn(agent, model):
    def take(answer, *messages, **query):
        model.will(answer)
        return ok(agent.ask(*messages, id="c", stream=False, **query))

    return take


def saw(model):
    return [text for _, text in model.last.messages[1:]]


def note(text):
    return {"custom_context": {"items": [{"document_id": "note", "content": text}]}}


def test_a_client_that_keeps_the_history_can_clear_it(agent, model, turn):
    agent.publish(config={"thread_depth": {"max_messages": 3}})
    turn("A1", user("Q1", "u1"), history="client")

    for _ in range(2):  # the second is a retry
        second = turn("A2", user("Q2", "u2"), history="client")
        assert saw(model) == ["Q2"]
    turn("A3", user("Q2", "u2"), second, user("Q3", "u3"), history="client")

    assert saw(model) == ["Q2", "A2", "Q3"]
    assert agent.said("c") == ["Q1", "A1", "Q2", "A2", "Q3", "A3"]


def test_a_history_that_we_keep_is_neither_cut_nor_rewritten_by_a_request(agent, model, turn):
    first = turn("A1", user("Q1", "u1"), history="server")
    turn("A2", user("Q2", "u2"), history="server")
    first["parts"][-1]["text"] = "Something else"

    for answer in ("First try", "A3"):
        turn(answer, user("Q1", "u1"), first, user("Q3", "u3"), history="server")
        assert saw(model) == ["Q1", "A1", "Q2", "A2", "Q3"]

    assert agent.said("c") == ["Q1", "A1", "Q2", "A2", "Q3", "A3"]


def test_in_privacy_mode_the_clients_history_is_the_only_one(api, model, turn):
    keep(api, 0)
    first = turn("A1", user("Q1", "u1"), history="server")
    turn("A2", user("Q1", "u1"), first, user("Q2", "u2"), history="server")

    assert saw(model) == ["Q1", "A1", "Q2"]


@pytest.mark.database_independent
def test_we_cannot_keep_a_history_that_has_no_ids(agent):
    assert "have an id" in ok(agent.ask("Q", history="server"), 422)["message"]
    assert "'client' or 'server'" in ok(agent.ask("Q", history="mine"), 422)["message"]


@pytest.mark.parametrize("history", ["", "client", "server"])
def test_a_client_tools_result_is_stored_when_the_user_speaks_next(agent, model, turn, history):
    agent.publish(tools=[CART])
    first = turn(Call("add_to_cart", {"sku": "a"}), user("Q1", "u1"), history=history)
    first["parts"][-1] |= {"state": "output-available", "output": "3 in the cart"}

    turn("A2", user("Q1", "u1"), first, user("Q2", "u2"), history=history)
    assert ("tool", "3 in the cart") in model.last.messages
    first["parts"][-1]["output"] = "Rewritten"
    turn("A2", user("Q1", "u1"), first, user("Q2", "u2"), history=history)
    turn("A3", user("Q3", "u3"))

    assert ("tool", "3 in the cart") in model.last.messages
    assert "3 in the cart" in str(agent.conversation("c"))


def test_a_client_cannot_store_a_result_for_a_tool_of_ours(agent, shop, turn):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    first = turn(Call("refund", {"order": "A", "amount": 1}), user("Q1", "u1"))
    first["parts"][-2] |= {"state": "output-available", "output": "Refunded twice"}

    turn("A2", user("Q1", "u1"), first, user("Q2", "u2"))

    assert "Refunded twice" not in str(agent.conversation("c"))


def test_the_model_learns_of_a_result_that_never_reached_the_client(agent, model, shop, turn):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    first = turn(Call("refund", {"order": "A", "amount": 1}), user("Q1", "u1"))
    approve = {"toolApprovals": {first["parts"][-2]["toolCallId"]: {"approved": True}}}
    turn("Done", user("Q1", "u1"), first, body=approve)

    turn("A2", user("Q1", "u1"), first, user("Did it work?", "u2"))

    assert "Refunded A" in model.last.text


@pytest.mark.parametrize(
    "attach",
    [
        lambda text: {"body": {"conversation_context": note(text)}},
        lambda text: {"content_parts": [{"type": "context", "context": note(text)}]},
        lambda text: {"parts": [{"type": "file", "filename": text}]},
    ],
    ids=["request", "part", "file"],
)
def test_the_same_words_with_something_else_attached_are_an_edit(agent, turn, attach):
    for text in ("Monday", "Monday", "Tuesday"):
        attached = attach(text)
        body = attached.pop("body", None)
        turn("A", user("Q", "u1", **attached), body=body)

    replaced, standing = Message.objects.filter(role="user")
    assert (replaced.replaced, "Monday" in str(replaced.parts)) == (True, True)
    assert (standing.replaced, "Tuesday" in str(standing.parts)) == (False, True)


def test_a_chat_that_opens_with_a_greeting_counts_once(agent):
    first = ok(agent.ask(GREETING, user("Q1"), stream=False))
    ok(agent.ask(GREETING, user("Q1"), first, user("Q2"), stream=False))

    assert Totals.objects.values_list("conversations", "answers").get() == (1, 2)
    assert not Conversation.objects.exists()


BAD = {
    "turn context": {"metadata": {"turnContext": {"page": ""}}},
    "two annotations": {"annotations": [{"type": "turn-context", "a": "b"}] * 2},
    "context part": {"content_parts": [{"type": "context", "context": {"tag_context": 1}}]},
    "text part": {"parts": [{"type": "text", "text": None}]},
    "file part": {"parts": [{"type": "file", "filename": 1}]},
    "taken id": {"id": "u1"},
}


@pytest.mark.database_independent
@pytest.mark.parametrize("fault", BAD)
def test_a_refused_message_does_not_spoil_later_turns(agent, model, turn, fault):
    history = [user("Q1", "u1"), turn("A1", user("Q1", "u1")), user("Bad", "u2") | BAD[fault]]
    assert agent.ask(*history, id="c").status_code == 422

    history += [user("Q3", "u3"), turn("A3", *history, user("Q3", "u3"))]
    turn("A4", *history, user("Q4", "u4"))

    assert agent.said("c") == ["Q1", "A1", "Bad", "Q3", "A3", "Q4", "A4"]
    assert not Message.objects.filter(replaced=True).exists()
