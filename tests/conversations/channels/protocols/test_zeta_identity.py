"""How a Zeta Alpha request finds its agent, and its messages their stored rows."""

import pytest

from conversations.channels.zeta_alpha import chat
from conversations.models import Message
from tests.support.http import ok
from tests.support.retention import keep
from tests.support.zeta_alpha import answer_of, zeta

pytestmark = pytest.mark.database_independent


@pytest.fixture
def agent(api, provider):
    return api.agent(
        provider, name="My Agent", instructions="The first", config={"useCache": False}
    )


def answering(agent, model, identifier):
    answer_of(zeta(agent, "Hi", agent_identifier=identifier))
    return model.last.messages[0][1]


def test_an_agent_answers_to_its_former_names_until_a_published_one_takes_them(
    api, provider, agent, model
):
    for name in ("Ünï 助手", "Third"):
        ok(api.patch(agent.path, json={"name": name}))
    namesake = api.agent(provider, publish=False, name="My agent", instructions="The second")

    for identifier in ("my_agent", "ünï-助手", "third", agent.id):
        assert answering(agent, model, identifier) == "The first"
    namesake.publish()
    assert answering(agent, model, "my_agent") == "The second"


def test_only_a_published_namesake_makes_a_name_ambiguous(api, provider, agent, model):
    namesake = api.agent(provider, publish=False, name="my-agent")
    api.agent(provider, name=agent.id)

    assert answering(agent, model, "my_agent") == answering(agent, model, agent.id) == "The first"
    namesake.publish()
    assert "Several agents" in zeta(agent, "Hi").json()["message"]


def test_a_name_that_was_never_published_is_forgotten(api, provider):
    agent = api.agent(provider, publish=False, name="My Agent")
    agent.publish(name="Other")

    assert zeta(agent, "Hi").status_code == 404


@pytest.mark.parametrize("days", [90, 0])
@pytest.mark.parametrize("with_id", [True, False])
@pytest.mark.parametrize("greeting", [[], [{"sender": "bot", "content": "Welcome"}]])
def test_another_secret_key_does_not_double_a_sessions_history(
    api, agent, model, monkeypatch, days, with_id, greeting
):
    keep(api, days)
    history = [*greeting]

    def say(text):
        answer = answer_of(zeta(agent, *history, text, session_id="s"))
        history.extend([text, answer if with_id else {**answer, "message_id": None}])

    say("Yes")
    say("Yes")
    before = chat.fingerprint
    monkeypatch.setattr(chat, "fingerprint", lambda *given: before(*given)[::-1])
    say("More")
    say("Yes")

    assert [row.replaced for row in Message.objects.all()] == [False] * len(history)
    assert (model.last.text.count("Yes"), model.last.text.count("Hello there.")) == (3, 3)


def test_context_that_was_refused_does_not_spoil_later_turns(agent, model):
    parts = [{"type": "context", "context": {"tag_context": 1}}, {"type": "text", "text": "Bad"}]
    bad = {"sender": "user", "content_parts": parts}

    assert zeta(agent, bad).status_code == 422
    assert answer_of(zeta(agent, bad, "Next", session_id="s"))["content"] == "Hello there."
    assert agent.said("s") == ["Bad", "Next", "Hello there."]
