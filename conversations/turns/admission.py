"""Decides whether a turn may run, and stores its question. A refusal is only counted."""

from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from agents.drafts import readiness
from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import ChatMessage, new_id, text_of
from agents.engine.redaction import Redactor
from agents.engine.spec import AgentSpec
from agents.models import Version
from agents.tools.grounding import ground
from conversations import transcripts
from conversations.cache import answer_cache
from conversations.handover import desk, standing
from conversations.insights import budgets, totals
from conversations.memory.tools import recall
from conversations.models import Conversation, Message, Source
from conversations.privacy import erasure
from conversations.trials import sides
from conversations.turns import copies, guarding, history, people, rate_limits, storing
from conversations.turns.continuation import resumed_parts
from conversations.turns.request import Ticket, TurnRequest
from conversations.turns.tailoring import tailored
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
    spec = tailored(readiness.snapshot(request.agent, request.definition), request)
    ticket = Ticket(request, spec, request.messages, len(request.messages), new_id("alg_msg_"))
    ticket.entry, ticket.masked = entry, [*map(ticket.redactor.message, request.messages)]
    return ticket


@transaction.atomic
def _admit(ticket: Ticket) -> Ticket:
    request, retention = ticket.request, retention_settings.current()
    if request.live and request.agent:
        ticket.headers = rate_limits.take_for(request, ticket.spec.config)

    named, created = _conversation(request, retention)
    ticket.conversation_pk = named.pk if named else None
    conversation = named if request.storable else None
    ticket.offers_person = people.can_be_called(ticket, conversation, retention)
    if named and (named.with_people or people.are_called(ticket)):
        return _pass_to_people(ticket, named, retention)

    stored = (
        transcripts.messages_of(conversation, retention) if conversation and not created else []
    )
    plan = _recall(ticket, stored, had_people=bool(conversation and conversation.handover))
    resumed_row = _resume(ticket, plan) if request.messages[-1].role == "assistant" else None
    _check_depth(ticket.spec, ticket.depth)
    # A quota counts questions to the agent: not messages to a person, or an answer that goes on.
    if request.live and not (resumed_row and resumed_row.ending == Ending.TOOL_CALLS):
        ticket.headers = rate_limits.take_quota(request, ticket.spec.config) | ticket.headers
    guarding.prepare(ticket, stored)
    _brief(ticket, retention)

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
    ticket.handover = standing.of(conversation) if waits else desk.request(conversation.pk)
    if not stored:
        totals.add(conversation.agent_id, None, Source.API, ticket.started_at, conversations=1)
    return ticket


def _recall(ticket: Ticket, stored: list[Message], *, had_people: bool) -> history.Reconciled:
    """Sets the history that the model gets, from the request's and the stored one."""
    request, replies = ticket.request, [row for row in stored if row.author]
    own = range(len(request.messages))
    kept = people.own_places(stored, ticket.masked) if had_people or replies else own
    masked = [copies.without_echoes(ticket.masked[n]) for n in kept]
    others = [row for row in stored if not row.author]
    plan = history.reconcile(others, masked, request.history, request.made_up_ids)

    hiding = Redactor.for_the_model(ticket.spec.config)
    as_given = ticket.redactor and not hiding
    sent = [copies.without_echoes(request.messages[n]) for n in kept] if as_given else masked
    sent[:-1] = [copies.completed(m, plan.held.get(m.id), ticket.redactor) for m in sent[:-1]]
    # What was stored before redaction was turned on has not been masked.
    earlier = [hiding.message(row.as_chat()) for row in plan.earlier if row.parts]
    ticket.messages, ticket.depth = [*earlier, *sent[plan.covered :]], plan.depth
    if replies:
        keys = {row.external_id: row.pk for row in plan.earlier}
        keys |= {name: row.pk for name, row in plan.held.items()}
        ticket.messages = people.woven_in(replies, ticket.messages, keys)
    return plan


def _resume(ticket: Ticket, plan: history.Reconciled) -> Message | None:
    """The last message is an answer that goes on. Returns the row to go on in, if there is one."""
    # As it was sent, since an approval is signed for arguments that are not masked.
    ticket.messages, sent = ticket.messages[:-1], copies.without_echoes(ticket.request.messages[-1])
    row = plan.last
    ticket.resumed = resumed_parts(sent, row, ticket.request.decisions, ticket.audience)
    ticket.answer_id = sent.id or ticket.answer_id
    ticket.depth -= 1
    if row and row.has_content and row.text != text_of(ticket.resumed):
        # It had already gone on once. Reviewers keep that answer, as after any retry.
        plan.replaced.append(row)
        return None
    return row


def _brief(ticket: Ticket, retention: Retention) -> None:
    request = ticket.request
    messages = [*ticket.messages, ChatMessage(role="assistant", parts=ticket.resumed)]
    ticket.grounding = ground(ticket.spec, messages, request.user_id, request.search_parameters)
    if ticket.spec.config.memory.enabled and request.use_memory:
        if request.user_id and request.agent and ticket.messages and not retention.private:
            ticket.memories = recall(ticket, retention)
        else:
            ticket.grounding.sources.leave_out(
                "Memory: it needs a user token or the preview's test user, and privacy mode off."
            )


def _check_depth(spec: AgentSpec, depth: int) -> None:
    limit = spec.config.thread_depth.max_messages
    if limit and depth > limit:
        raise TooDeep(
            f"The maximum conversation depth of {limit} messages is reached. "
            "Start a new conversation.",
        )
