"""A program that ran turns with the released `TurnRequest` and `Ticket` still runs them."""

from dataclasses import replace
from pkgutil import resolve_name

import pytest
from asgiref.sync import async_to_sync
from django.db import transaction
from django.utils import timezone

from agents.drafts import readiness
from agents.engine.messages import ChatMessage, Text
from agents.finding import find_agent
from agents.providers import clients
from conversations.models import Conversation, Message
from dashboard.app_settings import retention
from dashboard.storage.database import in_database
from tests.support.inbox import on_a_thread


def old(name):
    return resolve_name(f"conversations.{name}")


@pytest.fixture
def asked(api, provider):
    found = find_agent(api.agent(provider, config={"budget": {"daily_tokens": 10**6}}).id)
    messages = [ChatMessage(id="u1", role="user", parts=[Text(text="Hi")])]
    return old("turns.request:TurnRequest")(
        found, found.live_version, messages, old("models:Source").API, "c", interactive=False
    )


def run(begin):
    async def whole():
        turn = await begin()
        await turn.finished()
        await clients.close()
        return turn

    return on_a_thread(async_to_sync(whole, force_new_loop=True))


def test_a_turn_begun_the_old_way_has_its_ticket_and_uses_the_cache(asked, model):
    model.will("Hello")
    begin = old("turns.turn:Turn").begin

    first = run(lambda: begin(asked))
    second = run(lambda: begin(replace(asked, conversation_id="d")))

    assert (first.ticket.request, first.ticket.request.live) == (asked, True)
    assert Message.objects.get(pk=first.ticket.slot.pk).text == second.answer.text == "Hello"
    assert [turn.ticket.headers["X-Cache"] for turn in (first, second)] == ["MISS", "HIT"]
    assert old("turns.recording:as_message")(second.ticket, second.answer).cached


def test_a_ticket_that_is_changed_after_admission_runs_as_changed(asked, model):
    async def begin():
        ticket = await in_database(old("turns.admission:admit"), asked)
        ticket.messages = [ChatMessage(role="user", parts=[Text(text="Something else")])]
        return old("turns.turn:Turn")(ticket)

    run(begin)

    assert "Something else" in model.requests[-1].text


def test_the_old_steps_fill_in_a_ticket(asked):
    spec, rule = readiness.snapshot(asked.agent, asked.definition), retention.current()
    ticket = old("turns.request:Ticket")(asked, spec, [], 0, "a1", masked=asked.messages)
    conversation = Conversation.objects.create(agent=asked.agent, external_id="c")

    with transaction.atomic():
        plan = old("turns.briefing:recall_history")(ticket, [], had_people=False)
        old("turns.guarding:prepare")(ticket, [])
        old("turns.briefing:add_context")(ticket, rule)
        ticket.cache_key = old("turns.cache:key_for")(ticket, rule)
        reserved = old("insights.budgets:reserve")(ticket)
        slot = old("turns.storing:with_a_slot")(conversation, ticket, [], plan, rule, None)

    assert ([message.text for message in ticket.messages], ticket.depth) == (["Hi"], 1)
    assert (slot.external_id, slot.status) == ("a1", "streaming")
    assert Conversation.objects.get().cache_key == ticket.cache_key != ""
    assert reserved.expires_at > timezone.now()
    assert not old("turns.people:are_called")(ticket)
    assert not ticket.user_was_erased()
