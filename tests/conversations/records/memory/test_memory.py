import threading
from datetime import timedelta

import pytest
from django.db.models import F

from conversations.records.memory.models import Memory
from tests.support.http import ok
from tests.support.inbox import run_jobs
from tests.support.knowledge import parts
from tests.support.model_protocols import Call
from tests.support.retention import keep
from tests.support.tools import offered

EPISODE = {
    "observation": "Asked about tents",
    "thoughts": "Camps",
    "action": "Showed one",
    "result": "Bought it",
}


@pytest.fixture
def ann(api):
    return api.token("ann")


@pytest.fixture
def agent(api, provider, model, ann):
    agent = api.agent(provider, config={"memory": {"enabled": True}})
    model.will(
        Call("algolia_memorize", {"text": "Wears size 38"}, "a"),
        Call("algolia_ponder", EPISODE, "b"),
    )
    agent.ask("Remember me", id="first", headers=ann)
    return agent


def recalled(agent, model, headers, **query):
    agent.ask("Hi", headers=headers, cache=False, **query)
    return "size 38" in model.last.text


def test_memories_are_recalled_for_their_user_alone(api, agent, model, ann):
    assert recalled(agent, model, ann)
    assert not recalled(agent, model, api.token("bob"))
    for headers, query in ((None, {}), (ann, {"memory": False})):
        assert not recalled(agent, model, headers, **query)
        assert offered(model) == []
    assert [agent.ask("Hi", headers=ann).headers["X-Cache"] for _ in range(2)] == ["MISS", "MISS"]

    model.will(Call("algolia_memory_search", {"query": "a tent"}))
    [found] = parts(agent.ask("Hi", headers=ann), "tool-output-available")
    assert [memory["text"] for memory in found["output"]["memories"]] == [
        "Asked about tents Showed one Bought it"
    ]


def test_memories_are_exported_listed_and_deleted(api, agent, admin, model, ann):
    exported = ok(api.get("/user-data/ann"))["memories"]

    assert sorted(memory["memoryType"] for memory in exported) == ["episodic", "semantic"]
    assert admin.get("/settings/user-data/export/?user=ann").json()["memories"] == exported
    assert "Wears size 38" in admin.read("/settings/user-data/", user="ann")
    admin.submit(
        f"/settings/user-data/memories/{Memory.objects.get(episode__isnull=True).pk}/delete/"
    )
    assert not recalled(agent, model, ann)


@pytest.mark.parametrize("route", ["conversation", "user", "expiry", "privacy"])
def test_memories_go_by_every_route(api, agent, admin, model, ann, route):
    {
        "conversation": lambda: api.delete(f"{agent.path}/conversations/first"),
        "user": lambda: api.delete("/user-data/ann"),
        "expiry": lambda: Memory.objects.update(created_at=F("created_at") - timedelta(days=91)),
        "privacy": lambda: keep(api, 0),
    }[route]()

    assert not recalled(agent, model, ann)
    admin.submit("/settings/retention/sweep/")
    run_jobs()
    assert not Memory.objects.exists()


def test_memories_come_dated_and_in_order_and_can_be_replaced_or_forgotten(api, agent, model, ann):
    size = Memory.objects.get(episode__isnull=True)
    model.will(Call("algolia_memorize", {"text": "Lives in Oslo"}))
    agent.ask("I live in Oslo", headers=ann)
    for question in ("Is it cold in Oslo?", "Which size?"):
        agent.ask(question, headers=ann)
        assert f"[id {size.pk}, saved {size.created_at.date()}] Wears size 38" in model.last.text
        assert model.last.text.index("size 38") < model.last.text.index("Lives in Oslo")

    model.will(Call("algolia_memory_forget", {"id": str(size.pk)}))
    assert "No note" in agent.ask("Forget hers", headers=api.token("bob")).text
    oslo = Memory.objects.get(text="Lives in Oslo")
    model.will(
        Call("algolia_memorize", {"text": "Wears size 39", "replaces": size.pk}, "a"),
        Call("algolia_memory_forget", {"id": str(oslo.pk)}, "b"),
    )
    agent.ask("Size 39 now, and forget where I live", headers=ann)

    assert [memory.text for memory in Memory.objects.filter(episode__isnull=True)] == [
        "Wears size 39"
    ]


def test_nothing_is_remembered_after_the_agent_is_deleted(api, agent, model, ann):
    gate = threading.Event()
    model.will("Noted", gate, Call("algolia_memorize", {"text": "Lives in Oslo"}))
    _, rest = agent.open("I live in Oslo", headers=ann, until="Noted")

    ok(api.delete(agent.path))
    gate.set()

    assert "Nothing can be saved" in "".join(rest)
    assert not Memory.objects.filter(text="Lives in Oslo").exists()
