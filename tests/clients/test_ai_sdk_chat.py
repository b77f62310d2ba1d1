"""Whole chats, through the class that `useChat` wraps."""

import html
import json
import re
import subprocess

import pytest

from conversations.models import Message
from tests.support.http import ADMIN_KEY, ok, user
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call

pytestmark = pytest.mark.database_independent
REFUND = {"order": "A", "amount": 1}


@pytest.fixture
def chat(node_modules, agent):
    def play(version, *scene, url=None):
        endpoint = f"{agent.api.server}/agent-studio/1{agent.path}/completions"
        url = url or f"{endpoint}?compatibilityMode=ai-sdk-{version}"
        command = ["node", "chat.mjs", f"ai{version}", url, ADMIN_KEY, json.dumps(scene)]
        seen = json.loads(subprocess.check_output(command, cwd=node_modules.parent, timeout=60))
        assert seen["errors"] == []
        return seen["messages"]

    return play


@pytest.mark.parametrize("version", [6, 7])
def test_a_call_is_denied_or_approved_with_the_packages_own_method(
    agent, model, shop, chat, version
):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    for reply in (Call("refund", REFUND), "As you wish.", Call("refund", REFUND), "Refunded."):
        model.will(reply)

    seen = chat(version, ("say", "Refund"), ("decide", False), ("say", "Do"), ("decide", True))

    states = [p["state"] for m in seen for p in m["parts"] if p["type"] == "tool-refund"]
    assert (states, shop.calls) == (["output-denied", "output-available"], [("A", 1)])
    assert "did not approve" in model.last.text
    assert agent.said(f"ai{version}") == ["Refund", "As you wish.", "Do", "Refunded."]


def test_approvals_have_the_same_states_when_nothing_is_streamed_or_stored(agent, model, shop):
    agent.publish(tools=[shop.tool({"refund": {"requiresApproval": True}})])
    model.will(Call("refund", REFUND))

    def ask(*messages):
        return agent.ask("Refund", *messages, stream=False, compatibilityMode="ai-sdk-6")

    asked = ok(ask())
    call = asked["parts"][-1]
    assert (call["state"], call["approval"]) == ("approval-requested", {"id": call["toolCallId"]})
    call["state"] = "approval-responded"
    assert "approval.approved" in ok(ask(asked), 422)["message"]
    call["approval"]["approved"] = False
    denied = ok(ask(asked))
    ok(ask(denied, "Thanks"))

    assert denied["parts"][1] == {**call, "state": "output-denied"}
    assert ("did not approve" in model.last.text, shop.calls) == (True, [])


@pytest.mark.parametrize("version", [5, 6, 7])
def test_the_snippets_chat_resumes_takes_a_file_clears_and_resolves_citations(
    api, agent, model, admin, chat, version
):
    documents = [
        {"objectID": "a", "title": "Tent sizes", "url": "https://shop.example/sizes"},
        {"objectID": "b", "title": "Tent care"},
    ]
    add_documents(api, documents)
    agent.publish(tools=[search_tool()])
    snippets = html.unescape(admin.get(f"{agent.path}/integrate/").text)
    url = re.search(r'api: "(.+?)"', snippets)[1].replace("sdk-5", f"sdk-{version}")
    for reply in ("I cannot see it.", Call(SEARCH, {"query": "tent"}), "See [[1]], [[2]], [[9]]."):
        model.will(reply)

    scene = ("resume", None), ("attach", "tent.png"), ("clear", None), ("say", "Tents?")
    _, answer = chat(version, *scene, url=url)

    sources = {p["title"]: p for p in answer["parts"] if p["type"].startswith("source-")}
    assert sorted(source["sourceId"] for source in sources.values()) == ["1", "2"]
    assert sources["Tent sizes"]["url"] == "https://shop.example/sizes"
    assert sources["Tent care"]["type"] == "source-document"
    assert "tent.png" in model.requests[0].text
    assert "tent.png" not in model.last.text
    assert Message.objects.first().parts == [
        {"type": "attachment", "name": "tent.png", "media_type": "image/png"}
    ]


def test_version_4s_attachment_is_noted_and_not_kept(agent):
    file = {"name": "a.pdf", "contentType": "application/pdf", "url": "data:,secret"}

    ok(agent.ask(user("", "u1", experimental_attachments=[file]), id="c", stream=False))

    assert Message.objects.first().parts == [
        {"type": "attachment", "name": "a.pdf", "media_type": "application/pdf"}
    ]
