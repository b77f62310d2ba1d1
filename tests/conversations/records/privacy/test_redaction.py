import json
import re

import pytest

from conversations.improving.rehearsals.models import RehearsedTurn
from conversations.models import Conversation
from tests.support.chat import Guest, frames
from tests.support.http import chunks, ok, streamed_text, user
from tests.support.inbox import finished_page
from tests.support.model_protocols import Call, Think
from tests.support.rehearsals import add_check, results
from tests.support.tools import CART, order_tool

ALL = {"kinds": ["email", "phone", "card", "iban"]}
VALUES = "zqplanted@example.com, +47 912 34 567, 4111 1111 1111 1111 and DE89370400440532013000"
MASKS = "[email], [phone], [card] and [iban]"
TRACES = rb"zqplanted|912 ?34 ?567|4111 ?1111|370400440532013000"


@pytest.mark.database_independent
def test_no_planted_value_is_anywhere_in_the_data_folder(installation, model, receiver):
    api = installation.serve().api
    admin, token = installation.admin(), api.token("zoë")
    on = {"enabled": True}
    config = {"redaction": ALL, "memory": on, "handover": on, "suggestions": on}
    agent = api.agent(api.provider(model), config=config, tools=[order_tool(receiver.url), CART])
    receiver.will(
        body=json.dumps({VALUES: VALUES, "card": 4111111111111111, "phone": "91234567"}).encode()
    )
    model.will(
        Think(VALUES),
        Call("find_order", {"number": "48213907", "note": VALUES}),
        Call("algolia_memorize", {"text": VALUES}, "m"),
    )
    model.will(*VALUES)  # a character at a time
    model.will(json.dumps(["Mail zqplanted@example.com?"]))
    first = user(f"Order 48213907: {VALUES}", "m1", metadata={"turnContext": {"page": VALUES}})
    attached = {
        "conversation_context": {
            "custom_context": {"items": [{"document_id": "d", "content": VALUES}]}
        }
    }

    answered = agent.ask(first, id="c", headers=token, body=attached)
    ok(
        agent.vote(
            chunks(answered)[0]["messageId"], 0, token, notes=VALUES, tags=["zqplanted@example.com"]
        )
    )
    model.will(Call("add_to_cart", {"sku": VALUES}, "cart"))
    waiting = ok(agent.ask(user("Add it", "m2"), id="c", headers=token, stream=False))
    waiting["parts"][-1] |= {"state": "output-available", "output": VALUES}
    agent.ask(user("Add it", "m2"), waiting, user("Thanks", "m3"), id="c", headers=token)
    model.will(VALUES)
    model.will('["More?"]')
    for _ in range(2):
        assert agent.ask("A question that would be cached").headers["X-Cache"] == "MISS"
    one = f"{agent.path}/conversations/c"
    ok(api.post(f"{one}/handover", json={"contact": "kept@example.com"}))
    agent.ask(user(VALUES, "m4"), id="c", headers=token)
    ok(api.post(f"{one}/replies", json={"text": VALUES}))
    admin.submit("/conversations/1/notes/", text=VALUES)
    record = {
        "id": "old",
        "createdAt": agent.conversation("c")["createdAt"],
        "title": VALUES,
        "messages": [user(VALUES)],
    }
    job = admin.submit(
        "/conversations/upload/", agent=agent.id, files={"file": ("a.json", json.dumps([record]))}
    )
    finished_page(admin, job.headers["Location"])

    assert (streamed_text(answered), VALUES in model.requests[0].text) == (VALUES, True)
    assert agent.said("c")[:2] + agent.said("old") == [f"Order 48213907: {MASKS}", MASKS, MASKS]
    assert agent.conversation("c")["handoverContact"] == "kept@example.com"
    files = [path for path in installation.folder.rglob("*") if path.is_file()]
    assert [found for path in files for found in re.findall(TRACES, path.read_bytes())] == []


def test_the_provider_can_be_kept_from_them_too(agent, model, receiver):
    agent.ask(f"Before: {VALUES}", id="c")
    rules = {"categories": [{"name": "Any", "scope": "both"}]}
    config = {"redaction": ALL | {"model": True}, "suggestions": {"enabled": True}}
    agent.publish(config=config, tools=[order_tool(receiver.url)])
    model.requests.clear()
    receiver.will(body=VALUES.encode())
    model.will(Call("find_order", {"number": "7"}))
    attached = {
        "conversation_context": {
            "custom_context": {"items": [{"document_id": "d", "content": VALUES}]}
        }
    }

    agent.ask(user(VALUES, "m2", metadata={"turnContext": {"k": VALUES}}), id="c", body=attached)
    agent.publish(config={"guardrail": rules})
    agent.ask(VALUES)

    assert model.requests[1].text.count(MASKS) == 5
    assert re.findall(TRACES, "".join(sent.text for sent in model.requests).encode()) == []


def test_a_history_is_known_again_when_redaction_begins_or_ends(agent):
    sent = []
    for n, kinds in enumerate([[], ["email"], ["email"], []]):
        agent.publish(config={"redaction": {"kinds": kinds}})
        sent.append(user(f"{n} ann@example.com", f"m{n}"))
        sent.append(ok(agent.ask(*sent, id="c", stream=False)))

    assert agent.said("c")[::2] == [
        "0 ann@example.com",
        "1 [email]",
        "2 [email]",
        "3 ann@example.com",
    ]
    assert Conversation.objects.get().messages.count() == 8


def test_an_approved_call_gets_the_real_value(agent, model, receiver):
    config = {"redaction": ALL, "chat": {"enabled": True}}
    agent.publish(config=config, tools=[order_tool(receiver.url, requiresApproval=True)])
    guest = Guest(agent)
    model.will(Call("find_order", {"number": "ann@example.com"}))
    asking = guest.say("Look me up")
    [call], [carried] = (
        re.findall(f'data-{name}="([^"]+)"', asking) for name in ("call", "carried")
    )
    assert "Retry" in guest.do("history").json()["html"]

    assert frames(guest.do("send", decisions={call: True}, carried=[carried]).text)[-1][0] == "done"

    assert receiver.requests[0].path.startswith("/orders/ann%40example.com")
    assert "ann@" not in json.dumps(agent.conversation(guest.conversation))


def test_a_check_is_of_the_answer_that_users_would_get(agent, model):
    agent.publish(config={"redaction": ALL})
    add_check(agent, ("not_contains", "ceo@example.com"))
    model.will("Write to ceo@example.com")

    results(agent)

    trial = RehearsedTurn.objects.get()
    assert (len(trial.failures), trial.answer.text) == (1, "Write to [email]")


def test_an_unpublished_agent_masks_what_its_last_version_did(agent, admin):
    agent.publish(config={"redaction": ALL})
    agent.ask("Hi", id="c")
    ok(agent.api.post(f"{agent.path}/unpublish"))
    ok(agent.api.patch(agent.path, json={"config": {"redaction": {"kinds": []}}}))
    conversation = Conversation.objects.get()

    admin.submit(f"/conversations/{conversation.pk}/notes/", text=VALUES)

    assert MASKS in admin.read(conversation.get_absolute_url())
