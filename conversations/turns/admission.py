"""Decides whether a turn may run, and stores its question. A refusal is only counted."""

from typing import Any

from django.db import transaction
from django.utils import timezone

from agents.drafts import readiness
from agents.engine.messages import ChatMessage, dump_parts, new_id, text_of
from agents.engine.spec import AgentSpec
from agents.models import Version
from agents.tools.grounding import ground
from conversations import summaries, transcripts
from conversations.cache import answer_cache
from conversations.handover import desk, standing
from conversations.insights import budgets, totals
from conversations.memory.tools import recall
from conversations.models import Conversation, Message, ReviewState, Source, Status
from conversations.privacy import erasure
from conversations.search import index
from conversations.turns import copies, history, people, rate_limits
from conversations.turns.continuation import resumed_parts
from conversations.turns.request import Ticket, TurnRequest
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.errors import Forbidden, Refusal, TooManyRequests


class TooDeep(Refusal):
    code = "THREAD_DEPTH_EXCEEDED"


def admit(request: TurnRequest) -> Ticket:
    try:
        return _admit(request)
    except (TooManyRequests, TooDeep) as refusal:
        if request.agent and isinstance(refusal, budgets.OverBudget):
            budgets.announce_reached(request.agent)
        if request.agent and isinstance(request.definition, Version) and request.live:
            with transaction.atomic():
                totals.add(
                    request.agent.pk,
                    request.definition.number,
                    request.source,
                    timezone.now(),
                    refused=1,
                )
        raise


@transaction.atomic
def _admit(request: TurnRequest) -> Ticket:
    spec = readiness.snapshot(request.agent, request.definition)
    retention = retention_settings.current()
    ticket = Ticket(request, spec, request.messages, len(request.messages), new_id("alg_msg_"))
    if request.live and request.agent:
        ticket.headers = rate_limits.take_for(request, spec.config)

    conversation, created = _conversation(request, retention)
    ticket.conversation_pk = conversation.pk if conversation else None
    ticket.offers_person = people.can_be_called(
        ticket, conversation if request.storable else None, retention
    )
    if conversation and (conversation.with_people or people.are_called(ticket)):
        return _pass_to_people(ticket, conversation, retention)
    if not request.storable:
        conversation = None
    stored = (
        transcripts.messages_of(conversation, retention) if conversation and not created else []
    )
    sent = [copies.without_echoes(message) for message in request.messages]
    replies, others = list[Message](), stored
    if conversation and (conversation.handover or any(row.author for row in stored)):
        replies, others, sent = people.set_apart(stored, sent)
    plan = history.reconcile(others, sent, request.history, request.made_up_ids)
    sent[:-1] = [copies.completed(message, plan.held.get(message.id)) for message in sent[:-1]]
    ticket.messages = [*(row.as_chat() for row in plan.earlier if row.parts), *sent[plan.covered :]]
    if replies:
        keys = {row.external_id: row.pk for row in plan.earlier}
        keys |= {name: row.pk for name, row in plan.held.items()}
        ticket.messages = people.woven_in(replies, ticket.messages, keys)
    ticket.depth = plan.depth
    resumed_row = _resume(ticket, plan) if request.messages[-1].role == "assistant" else None
    _check_depth(spec, ticket.depth)
    _brief(ticket, retention)

    ticket.cache_key = answer_cache.key_for(ticket, retention)
    if ticket.cache_key:
        ticket.cached = answer_cache.current(retention).filter(key=ticket.cache_key).first()
    ticket.headers["X-Cache"] = "HIT" if ticket.cached else "MISS"
    if not ticket.cached:
        ticket.reservation = budgets.reserve(ticket)
    ticket.starts_conversation = not stored if conversation else request.opens

    if conversation:
        ticket.slot = _store(conversation, ticket, stored, plan, retention, resumed_row)
    if request.agent and request.live:
        request.agent.note_use()
    if request.definition.provider:
        request.definition.provider.note_use()
    return ticket


def _conversation(request: TurnRequest, retention: Retention) -> tuple[Conversation | None, bool]:
    """The conversation that the request names, locked, and whether it was made just now."""
    if request.agent is None or not request.conversation_id:
        return None, False
    existing = Conversation.objects.select_for_update(no_key=True).filter(deleted_at=None)
    identity: dict[str, Any] = {"agent": request.agent, "external_id": request.conversation_id}
    owner = {"user_id": request.user_id, "source": request.source}
    conversation, created = (
        existing.get_or_create(**identity, defaults=owner)
        if request.storable
        else (existing.filter(**identity).first(), False)
    )
    if conversation is None or created:
        return conversation, created
    if conversation.last_message_at <= retention.cutoff:
        erasure.hide([conversation.pk])
        return _conversation(request, retention)
    if conversation.user_id != request.user_id or conversation.from_dashboard == request.live:
        raise Forbidden("This conversation ID cannot be used. Start a new conversation.")
    return conversation, False


def _pass_to_people(ticket: Ticket, conversation: Conversation, retention: Retention) -> Ticket:
    """The message is stored for them. No model is called, so no budget or depth stands in its way."""
    stored, said = transcripts.messages_of(conversation, retention), ticket.request.messages[-1]
    repeated = any((row.external_id, row.text) == (said.id, said.text) for row in stored)
    if said.role == "user" and not repeated:
        row = _row(conversation, said, ticket)
        row.external_id = said.id or new_id("alg_msg_")
        row.save()
        index.add([row])
        title = summaries.title_change(summaries.title_from(stored), [*stored, row])
        summaries.refresh(conversation.pk, last_message_at=ticket.started_at, **title)
    waits = conversation.with_people
    ticket.handover = standing.of(conversation) if waits else desk.request(conversation.pk)
    if not stored:
        totals.add(conversation.agent_id, None, Source.API, ticket.started_at, conversations=1)
    return ticket


def _resume(ticket: Ticket, plan: history.Reconciled) -> Message | None:
    """The last message is an answer that goes on. Returns the row to go on in, if there is one."""
    *ticket.messages, sent = ticket.messages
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


def _store(
    conversation: Conversation,
    ticket: Ticket,
    stored: list[Message],
    plan: history.Reconciled,
    retention: Retention,
    resumed_row: Message | None,
) -> Message:
    titled = summaries.title_from(stored)
    for rows, replaced in ((plan.restored, False), (plan.replaced, True)):
        for row in rows:
            row.replaced = replaced
        if rows:
            Message.objects.filter(pk__in=[row.pk for row in rows]).update(replaced=replaced)
    # The answer takes its place now, so that two turns at once cannot interleave.
    slot = _row(conversation, ChatMessage(id=ticket.answer_id, role="assistant", parts=[]), ticket)
    slot.status, slot.version, slot.model = Status.STREAMING, ticket.spec.version, ticket.spec.model
    rows = [
        _row(conversation, message, ticket)
        for message in plan.new
        if message.id != slot.external_id
    ]
    if resumed_row:
        slot = resumed_row
        Message.objects.filter(pk=slot.pk).update(
            status=Status.STREAMING, updated_at=ticket.started_at
        )
    else:
        rows.append(slot)
    if retention.private:
        for row in rows:
            row.forget_content()
    Message.objects.bulk_create(rows)
    index.add(rows)

    changes: dict[str, Any] = {"last_message_at": ticket.started_at}
    changes |= summaries.title_change(titled, [*stored, *rows])
    if ticket.cache_key:
        erasure.drop_cache_entry(conversation, unless=ticket.cache_key)
        changes["cache_key"] = ticket.cache_key
    if conversation.review_state == ReviewState.REVIEWED:
        changes["review_state"] = ReviewState.NEW
    summaries.refresh(conversation.pk, **changes)
    return slot


def _row(conversation: Conversation, message: ChatMessage, ticket: Ticket) -> Message:
    return Message(
        conversation=conversation,
        external_id=message.id,
        role=message.role,
        spoken=message.spoken,
        parts=dump_parts(message.parts),
        turn_context=message.turn_context,
        created_at=ticket.started_at,
        updated_at=ticket.started_at,
    )
