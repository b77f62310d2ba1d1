"""Removing the samples takes nothing that someone made, and adding them overwrites nothing."""

import pytest

from agents.knowledge.models import Document, Index
from conversations.models import Conversation
from conversations.samples import demo
from tests.conversations.rehearsals.test_rehearsals import add_check
from tests.support.http import Agent, ok
from tests.support.knowledge import add_documents

OWN_SIZES = {"objectID": "sizes", "title": "Sizes", "content": "Ours run small."}


@pytest.fixture
def sample(api, admin, monkeypatch):
    monkeypatch.setattr(demo, "DEFAULT_CONVERSATIONS", 5)
    admin.submit("/conversations/samples/add/")
    return Agent(api, ok(api.get("/agents"))["data"][0]["id"])


def remove(admin):
    return admin.read(admin.submit("/conversations/samples/remove/").headers["Location"])


def names(api):
    return [agent["name"] for agent in ok(api.get("/agents"))["data"]]


def test_an_edited_copy_stays_with_the_knowledge_that_it_searches(api, admin, sample):
    copy = admin.submit(f"{sample.path}/duplicate/").headers["Location"].rstrip("/")
    ok(api.patch(copy, json={"name": "Mine"}))

    said = remove(admin)

    assert (names(api), Document.objects.count()) == (["Mine"], 21)
    assert "The knowledge that “Mine” searches stays" in said
    assert "The sample agent stays" not in said
    admin.submit("/conversations/samples/add/")
    assert names(api) == ["Sample shop", "Mine"]


def test_documents_that_were_added_or_changed_stay(api, admin, sample):
    add_documents(api, [OWN_SIZES, {"objectID": "gifts", "content": "We wrap."}], "sample-help")

    said = remove(admin)

    assert (names(api), [index.name for index in Index.objects.all()]) == ([], ["sample-help"])
    assert {document.object_id for document in Document.objects.all()} == {"sizes", "gifts"}
    assert "keeps 2 documents that someone added or changed" in said


def test_adding_again_adds_only_what_is_missing(api, admin, sample):
    add_documents(api, [OWN_SIZES], "sample-help")
    remove(admin)

    for _ in range(2):
        admin.submit("/conversations/samples/add/")

    assert (names(api), Document.objects.count()) == (["Sample shop"], 21)
    assert Document.objects.get(object_id="sizes").body == OWN_SIZES["content"]
    assert Conversation.objects.filter(deleted_at=None).count() == 5


TOUCHES = {
    "a check": lambda agent, admin: add_check(agent, ("contains", "tent")),
    "a domain": lambda agent, admin: admin.submit(f"{agent.path}/domains/", domain="example.com"),
    "a rollback": lambda agent, admin: admin.submit(f"{agent.path}/versions/1/roll-back/"),
    "a secret key": lambda agent, admin: agent.api.token("ann", [agent.id]),
    "a preview": lambda agent, admin: agent.ask("Hi", id="c", body={"configuration": {}}),
}


@pytest.mark.database_independent
@pytest.mark.parametrize("touch", TOUCHES)
def test_the_sample_agent_stays_once_it_is_touched(api, admin, sample, touch):
    TOUCHES[touch](sample, admin)

    assert "The sample agent stays" in remove(admin)
    assert (names(api), Document.objects.count()) == (["Sample shop"], 21)
