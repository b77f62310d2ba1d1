"""Decides whether a turn may run, and stores its question. A refusal is only counted."""

from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from agents.drafts import readiness
from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import new_id
from agents.engine.spec import AgentSpec
from agents.models import Version
from conversations.answering.handover import handovers, standing
from conversations.answering.turns import briefing, guarding, people, rate_limits, sides, storing
from conversations.answering.turns.request import Ticket, TurnRequest
from conversations.models import Conversation, Source
from conversations.outcomes.insights import budgets, totals
from conversations.records import transcripts
from conversations.records.cache import answer_cache
from conversations.records.privacy import erasure
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.errors import Forbidden, Refusal, TooManyRequests
from dashboard.storage import direct


class TooDeep(Refusal):
    code = "THREAD_DEPTH_EXCEEDED"


def admit(request: TurnRequest) -> Ticket:
    if (entry := sides.enter(request)) and entry.on_candidate:
        request = replace(request, definition=entry.trial.candidate)
    try:
        return _admit(_ticket(request, entry))
    except (TooManyRequests, TooDeep, readiness.CannotRun) as refusal:
        _count(refusal, request, entry)
        raise


@transaction.atomic
def _count(refusal: Refusal, request: TurnRequest, entry: sides.Entry | None) -> None:
    agent, version = request.agent, request.definition
    cannot_run, spent = (
        isinstance(refusal, readiness.CannotRun),
        type(refusal) is budgets.OverBudget,
    )
    if agent and spent:
        budgets.announce_reached(agent)
    if entry and (cannot_run or spent):  # The version's fault, where a limit is the user's.
        sides.count(entry, None, Answer(), failed=True)
    if agent and isinstance(version, Version) and request.live and not cannot_run:
        totals.add(agent.pk, version.number, request.source, timezone.now(), refused=1)


def _ticket(request: TurnRequest, entry: sides.Entry | None) -> Ticket:
    """Outside the transaction, because masking a long message takes a while."""
    spec = briefing.tailored(readiness.snapshot(request.agent, request.definition), request)
    ticket = Ticket(request, spec, request.messages, len(request.messages), new_id("alg_msg_"))
    ticket.entry, ticket.masked = entry, [*map(ticket.redactor.message, request.messages)]
    return ticket


@transaction.atomic
def _admit(ticket: Ticket) -> Ticket:
    """The whole way in, from top to bottom. Each step fills in the ticket, or refuses."""
    request, retention = ticket.request, retention_settings.current()
    if request.live and request.agent:
        ticket.headers = rate_limits.take_for(request, ticket.spec.config)

    named, ticket.made_conversation = _conversation(request, retention)
    ticket.conversation_pk = named.pk if named else None
    conversation = named if request.storable else None
    ticket.offers_person = people.can_be_called(ticket, conversation, retention)
    if named and (named.with_people or people.are_called(ticket)):
        return _pass_to_people(ticket, named, retention)

    stored = []
    if conversation and not ticket.made_conversation:
        stored = transcripts.messages_of(conversation, retention)
    plan = briefing.recall_history(
        ticket, stored, had_people=bool(conversation and conversation.handover)
    )
    resumed_row = (
        briefing.resume(ticket, plan) if request.messages[-1].role == "assistant" else None
    )
    _check_depth(ticket.spec, ticket.depth)
    # A quota counts questions to the agent: not messages to a person, or an answer that goes on.
    if request.live and not (resumed_row and resumed_row.ending == Ending.TOOL_CALLS):
        ticket.headers = rate_limits.take_quota(request, ticket.spec.config) | ticket.headers
    guarding.prepare(ticket, stored)
    briefing.add_context(ticket, retention)

    ticket.cache_key = answer_cache.key_for(ticket, retention)
    if ticket.cache_key:
        ticket.cached = answer_cache.find(ticket.cache_key, retention)
    ticket.headers["X-Cache"] = "HIT" if ticket.cached else "MISS"
    if not ticket.cached:
        ticket.reservation = budgets.reserve(ticket)
    ticket.starts_conversation = not stored if conversation else request.opens

    if conversation:
        ticket.slot = storing.with_a_slot(
            conversation, ticket, stored, plan, retention, resumed_row
        )
    if request.agent and request.live:
        request.agent.note_use()
    if request.definition.provider:
        request.definition.provider.note_use()
    return ticket


def _conversation(request: TurnRequest, retention: Retention) -> tuple[Conversation | None, bool]:
    """The conversation that the request names, locked, and whether it was made just now."""
    if request.agent is None or not request.conversation_id:
        return None, False
    agent, name, key = request.agent, request.conversation_id, direct.uuid(request.agent.pk)
    named = "external_id = %s AND agent_id = %s AND deleted_at IS NULL"
    while not (conversation := direct.find(Conversation, named, name, key, lock=True)):
        if not request.storable:
            return None, False
        new = Conversation(
            agent=agent, external_id=name, user_id=request.user_id, source=request.source
        )
        if direct.insert([new], "(external_id, agent_id) WHERE deleted_at IS NULL DO NOTHING"):
            return new, True
    if conversation.last_message_at <= retention.cutoff:
        erasure.hide([conversation.pk])
        return _conversation(request, retention)
    if conversation.user_id != request.user_id or conversation.from_dashboard == request.live:
        raise Forbidden("This conversation ID cannot be used. Start a new conversation.")
    return conversation, False


def _pass_to_people(ticket: Ticket, conversation: Conversation, retention: Retention) -> Ticket:
    """No model is called, so no budget or depth stands in the way."""
    stored = transcripts.messages_of(conversation, retention)
    storing.for_people(conversation, ticket, stored)
    waits = conversation.with_people
    ticket.handover = standing.of(conversation) if waits else handovers.request(conversation.pk)
    if not stored:
        totals.add(conversation.agent_id, None, Source.API, ticket.started_at, conversations=1)
    return ticket


def _check_depth(spec: AgentSpec, depth: int) -> None:
    limit = spec.config.thread_depth.max_messages
    if limit and depth > limit:
        raise TooDeep(
            f"The maximum conversation depth of {limit} messages is reached. "
            "Start a new conversation.",
        )
