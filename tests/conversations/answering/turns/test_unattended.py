"""A job can start a turn that nobody listens to."""

import threading

import pytest

from agents.engine.messages import ChatMessage, Text
from agents.finding import find_agent
from conversations.answering.channel import Channel
from conversations.answering.turns import unattended
from conversations.answering.turns.request import TurnRequest
from conversations.models import Message, Traffic
from conversations.outcomes.insights.models import Reservation, Totals
from dashboard.jobs.models import Job, State, Superseded
from tests.support.http import eventually, ok, user
from tests.support.inbox import on_a_thread

LETTERS = Channel(traffic=Traffic.LIVE, history="server", carries_replies=True)


@pytest.fixture
def job(server):
    return Job.objects.create(kind="sweep", title="Answer", state=State.RUNNING)


def letter(agent, text):
    found = find_agent(agent.id)
    asked = [ChatMessage(id=text, role="user", parts=[Text(text=text)])]
    return TurnRequest(LETTERS, found, found.live_version, asked, conversation_id="c")


def test_it_goes_on_in_a_conversation_and_is_stored_and_counted(api, agent, model, job):
    agent.ask(user("Where is my parcel?", "u1"), id="c")
    model.will("It left today.")

    answer = on_a_thread(unattended.answer, letter(agent, "Any news?"), job)

    stored = ok(api.get(f"{agent.path}/conversations/c"))["messages"]
    assert answer.text == "It left today."
    assert "It left today." in str(stored[3])
    assert "Where is my parcel?" in model.requests[-1].text
    assert list(Totals.objects.values_list("conversations", "answers")) == [(1, 2)]


def test_it_leaves_a_conversation_to_the_people_who_have_it(api, agent, model, job):
    agent.publish(config={"handover": {"enabled": True}})
    agent.ask(user("Hi", "u1"), id="c")
    ok(api.post(f"{agent.path}/conversations/c/handover", json={}))

    answer = on_a_thread(unattended.answer, letter(agent, "Any news?"), job)

    assert (answer.text, answer.notices["handover"]["state"]) == ("", "waiting")
    assert (len(model.requests), Message.objects.latest("pk").text) == (1, "Any news?")


def test_it_stops_with_its_job_and_gives_back_what_it_reserved(agent, model, job):
    agent.publish(config={"budget": {"daily_tokens": 10**6}})
    model.will("A start", 30, " and an end")

    def cancel():
        eventually(lambda: model.requests)
        Job.objects.update(state=State.CANCELLED)

    threading.Thread(target=on_a_thread, args=[cancel]).start()
    with pytest.raises(Superseded):
        on_a_thread(unattended.answer, letter(agent, "Tell me all"), job)

    assert Message.objects.latest("pk").status == "interrupted"
    assert not Reservation.objects.exists()
