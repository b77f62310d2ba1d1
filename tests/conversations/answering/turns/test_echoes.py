"""What a provider wants back is taken from our own rows, and from nowhere else."""

import json

import pytest

from conversations.models import Message
from conversations.records.cache.models import CachedAnswer
from tests.support.http import ok, user
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.tools import CART, QUESTION

pytestmark = pytest.mark.database_independent


@pytest.fixture
def agent(api, model):
    add_documents(api, PRODUCTS)
    provider = api.provider(model, "deepseek")
    return api.agent(provider, model="deepseek-reasoner", tools=[search_tool(), CART])


@pytest.fixture
def answer(agent, model):
    model.will(Think("I ponder"), "Looking.", Call(SEARCH, {"query": "tent"}))
    return ok(agent.ask(QUESTION, id="c", stream=False))


def test_a_clients_history_gets_the_echo_of_each_step_that_it_left_as_it_was(agent, model, answer):
    assert "echo" not in json.dumps(answer)

    agent.ask(QUESTION, answer, user("More", "u2"), id="c", history="client")
    assert "I ponder" in model.last.text

    answer["parts"][1]["text"] = "Rewritten."
    agent.ask(QUESTION, answer, user("More", "u2"), id="c", history="client")
    assert "I ponder" not in model.last.text


def test_an_echo_is_neither_cached_nor_taken_from_a_client(agent, model, admin, answer):
    stored = Message.objects.last().as_chat()
    assert "I ponder" in str(stored.parts[0].echo)
    assert "echo" not in json.dumps(CachedAnswer.objects.get().parts)

    answer["parts"][0]["echo"] = stored.parts[0].echo
    agent.ask(QUESTION, answer, user("More", "u2"), id="another")
    history = [stored.model_dump_json()]
    admin.submit(f"{agent.path}/preview/send/", message="More", history=history)

    assert ["I ponder" in sent.text for sent in model.requests] == [False, True, False, False]
