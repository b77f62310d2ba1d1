"""The steps of a turn as they were when each one read and filled in a ticket."""

from collections.abc import Sequence
from typing import Any

from rest_framework.request import Request

from agents.drafts.editing import DefinitionChanges
from agents.engine.answer import Answer
from agents.engine.model_call import Emit
from agents.engine.tool_calls import Tool
from conversations.answering.turns import (
    admission,
    briefing,
    caching,
    continuation,
    guarding,
    handover_tool,
    memory_tools,
    people,
    recalling,
    recording,
    storing,
    turn,
)
from conversations.answering.turns.history import Reconciled
from conversations.answering.turns.stages import Admitted, HandedOver, Thread
from conversations.channels.agent_studio import api
from conversations.models import Conversation, Handover, Message
from conversations.outcomes.insights import budgets
from conversations.outcomes.insights.models import Reservation
from conversations.released.tickets import Ticket, TurnRequest
from dashboard.app_settings.retention import Retention


class Turn(turn.Turn):
    def __init__(self, ticket: Ticket | Admitted | HandedOver) -> None:
        self.ticket = ticket if isinstance(ticket, Ticket) else Ticket.of(ticket)
        super().__init__(self.ticket.as_let_in())


def addressed(
    request: Request, agent_id: str, configuration: DefinitionChanges | None
) -> TurnRequest:
    return TurnRequest.of(api.addressed(request, agent_id, configuration))


def admit(request: Any) -> Ticket:
    return Ticket.of(admission.admit(request))


def can_be_called(ticket: Ticket, stored_in: Conversation | None, retention: Retention) -> bool:
    return people.can_be_called(ticket.as_prepared(), stored_in, retention)


def are_called(ticket: Ticket) -> bool:
    return people.are_called(ticket.as_prepared(), ticket.offers_person)


def recall_history(ticket: Ticket, stored: list[Message], *, had_people: bool) -> Reconciled:
    conversation = Conversation(handover=Handover.CLOSED if had_people else None)
    history = recalling.as_sent(ticket.as_prepared(), Thread(conversation, conversation, stored))
    ticket.messages, ticket.depth = history.messages, history.depth
    return history.plan


def resume(ticket: Ticket, plan: Reconciled) -> Message | None:
    history = recalling.resumed(ticket.as_prepared(), ticket.as_history(plan))
    ticket.messages, ticket.resumed = history.messages, history.resumed
    ticket.depth, ticket.answer_id = history.depth, history.answer_id
    plan.replaced[:] = history.plan.replaced
    return history.resumed_row


def prepare(ticket: Ticket, stored: Sequence[Message]) -> None:
    screened = guarding.screen(ticket.as_prepared(), ticket.as_history(), stored)
    ticket.messages, ticket.unchecked = screened


def add_context(ticket: Ticket, retention: Retention) -> None:
    found = briefing.context_for(ticket.as_prepared(), ticket.messages, ticket.resumed, retention)
    ticket.grounding, ticket.memories = found


def recall(ticket: Ticket, retention: Retention) -> list[str]:
    return memory_tools.recall(ticket.as_prepared(), ticket.messages[-1].text, retention)


def key_for(ticket: Ticket, retention: Retention) -> str:
    return caching.key_for(ticket.as_prepared(), ticket.as_admitted().brief, retention)


def reserve(ticket: Ticket) -> Reservation | None:
    return budgets.reserve(
        ticket.spec, ticket.messages, ticket.grounding, for_user=ticket.request.live
    )


def with_a_slot(
    conversation: Conversation,
    ticket: Ticket,
    stored: list[Message],
    plan: Reconciled,
    retention: Retention,
    resumed_row: Message | None,
) -> Message | None:
    thread = Thread(conversation, conversation, stored, ticket.made_conversation)
    history, cache = ticket.as_history(plan, resumed_row), ticket.as_admitted().cache
    return storing.with_a_slot(ticket.as_prepared(), thread, history, cache, retention)


def for_people(conversation: Conversation, ticket: Ticket, stored: list[Message]) -> None:
    storing.for_people(ticket.as_prepared(), conversation, stored)


def is_over(ticket: Ticket) -> bool:
    return continuation.is_over(ticket.as_admitted())


def tools_for_memory(ticket: Ticket) -> list[Tool]:
    return memory_tools.for_turn(ticket.as_admitted())


def tool_for_handover(ticket: Ticket, emit: Emit) -> Tool:
    return handover_tool.for_turn(ticket.as_admitted(), emit)


def as_message(ticket: Ticket, answer: Answer) -> Message:
    return recording.as_message(ticket.as_admitted(), answer)


def record(ticket: Ticket, answer: Answer, *, again: bool = False) -> None:
    recording.record(ticket.as_admitted(), answer, again=again, lacked_tools=ticket.lacked_tools)


def store(ticket: Ticket, answer: Answer) -> None:
    if not ticket.lacked_tools:
        caching.store(ticket.as_admitted(), answer)
