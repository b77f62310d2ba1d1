"""Writes what became of a turn."""

from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import dump_parts
from conversations.answering.turns import caching, given, sides
from conversations.answering.turns.stages import Admitted
from conversations.models import Message, Reason, Resolution, ReviewState, Status
from conversations.outcomes.insights import totals
from conversations.outcomes.insights.models import TurnUsage
from conversations.outcomes.resolution import rules
from conversations.records import summaries
from conversations.records.search import index
from conversations.records.search.models import SearchEntry
from dashboard.app_settings import retention as retention_settings
from dashboard.storage import sql, turn_writes

_STILL_THERE = "SELECT 1 FROM conversations_conversation WHERE id = %s AND deleted_at IS NULL"
# How many of a request's last messages a trial reads. Earlier turns have read those before them.
_JUDGED_MESSAGES = 40
_ANSWER_FIELDS = [
    *Message.no_content(),
    *("updated_at", "status", "ending", "error", "cached", "first_token_ms", "duration_ms"),
    *("input_tokens", "output_tokens", "usage_estimated", "cost", "model"),
]


def _error(answer: Answer) -> str:
    if answer.ending == Ending.CONTENT_FILTER and not answer.text.strip():
        return "The provider's content filter stopped the answer."
    return answer.error


def _status(answer: Answer) -> Status:
    if answer.ending == Ending.ERROR or _error(answer):
        return Status.FAILED
    return Status.INTERRUPTED if answer.ending == Ending.INTERRUPTED else Status.COMPLETE


def as_message(turn: Admitted, answer: Answer) -> Message:
    """The answer as an unsaved row."""
    prepared = turn.prepared
    return Message(
        external_id=turn.answer_id,
        role="assistant",
        created_at=prepared.started_at,
        updated_at=timezone.now(),
        parts=dump_parts(answer.parts),
        suggestions=answer.suggestions or None,
        status=_status(answer),
        ending=answer.ending,
        error=_error(answer),
        version=prepared.spec.version,
        model=answer.backup or prepared.spec.model,
        input_tokens=answer.input_tokens,
        output_tokens=answer.output_tokens,
        usage_estimated=answer.estimated,
        cost=answer.cost,
        cached=turn.cache.hit is not None,
        first_token_ms=answer.first_token_ms,
        duration_ms=answer.elapsed_ms() if answer.duration_ms is None else answer.duration_ms,
    )


def record(
    turn: Admitted, answer: Answer, *, again: bool = False, lacked_tools: bool = False
) -> None:
    mask = turn.prepared.redactor
    masked = replace(
        answer, parts=mask.parts(answer.parts), suggestions=mask.value(answer.suggestions)
    )
    # From the cache, the next user would get the masks, or an answer made while a tool was down.
    reusable = masked == answer and not lacked_tools
    note = given.note(turn, answer) if turn.slot else None
    _record(turn, masked, note, again=again, reusable=reusable)


@transaction.atomic
def _record(
    turn: Admitted, answer: Answer, note: given.Note | None, *, again: bool, reusable: bool
) -> None:
    prepared = turn.prepared
    this_turn = {"agent": prepared.request.agent, "started_at": prepared.started_at}
    # The connection may have broken between the commit and the word of it.
    if again and TurnUsage.objects.filter(**this_turn).exists():
        return
    usage = TurnUsage(
        **this_turn,
        version=prepared.spec.version,
        source=prepared.request.channel.traffic,
        model=answer.backup or prepared.spec.model,
        ending=answer.ending,
        cached=turn.cache.hit is not None,
        depth=turn.depth,
        input_tokens=answer.input_tokens,
        output_tokens=answer.output_tokens,
        longest_call=turn.cache.hit.output_tokens if turn.cache.hit else answer.longest_call,
        cost=answer.cost,
        first_token_ms=answer.first_token_ms,
    )
    turn_writes.insert([usage])
    # Asked again: privacy mode may have been turned on while the answer was streaming.
    keeps_content = retention_settings.current().keeps_content(prepared.started_at)
    if turn.slot:
        message = as_message(turn, answer)
        message.given = note
        keeps_content = _fill(turn.slot, message, keeps_content)
    reusable &= bool(turn.cache.key) and not turn.cache.hit and keeps_content
    if reusable and _erasure_would_find_it(turn):
        caching.store(turn, answer)
    if prepared.entry:
        sides.count(
            prepared.entry,
            turn.conversation_pk,
            answer,
            failed=_status(answer) == Status.FAILED,
            resolution=None if turn.slot else _resolution(turn, answer, may_read=keeps_content),
            unread=not keeps_content,
        )
    _settle(turn, answer)


def _resolution(turn: Admitted, answer: Answer, *, may_read: bool) -> Resolution | None:
    """What analysis would make of a conversation that is not stored, if its user left now."""
    last, earlier = as_message(turn, answer), []
    if may_read:
        sent = turn.prepared.masked[-_JUDGED_MESSAGES:]
        earlier = [Message(role=each.role, parts=dump_parts(each.parts)) for each in sent]
    else:
        last.forget_content()
    reason = rules.reason_for([*earlier, last], set(), quiet=True)
    return reason.resolution if reason and (may_read or reason != Reason.ANSWERED) else None


def _erasure_would_find_it(turn: Admitted) -> bool:
    """False once its agent, user or conversation was erased, or its question was edited."""
    prepared = turn.prepared
    owner = f"{_STILL_THERE} AND cache_key = %s"
    if turn.conversation_pk and not sql.run(owner, turn.conversation_pk, turn.cache.key):
        return False
    # Held, so that a deletion either is seen here or comes later and finds the entry.
    agent = "SELECT 1 FROM agents_agent WHERE id = %s AND deleted_at IS NULL FOR NO KEY UPDATE"
    return bool(sql.run(agent, prepared.spec.agent_id)) and not prepared.user_was_erased()


def _settle(turn: Admitted, answer: Answer) -> None:
    """Last in its transaction, because every turn of an agent waits for the same row of totals."""
    prepared = turn.prepared
    if turn.reservation:
        sql.run("DELETE FROM conversations_reservation WHERE id = %s", turn.reservation.pk)
    if prepared.spec.agent_id:
        totals.add(
            prepared.spec.agent_id,
            prepared.spec.version,
            prepared.request.channel.traffic,
            prepared.started_at,
            waits=[]
            if answer.first_token_ms is None or turn.cache.hit
            else [answer.first_token_ms],
            backup=answer.backup * (answer.ending != Ending.ERROR),
            conversations=turn.starts_conversation,
            answers=1,
            tokens=answer.input_tokens + answer.output_tokens,
            cost=answer.cost or 0,
            unpriced=answer.cost is None,
            errors=_status(answer) == Status.FAILED,
            cache_hits=turn.cache.hit is not None,
        )


def _fill(slot: Message, message: Message, keeps_content: bool) -> bool:
    """What was erased or emptied meanwhile must not come back. Returns whether the words are kept."""
    if not sql.run(f"{_STILL_THERE} FOR NO KEY UPDATE", slot.conversation_id):
        return False
    found = sql.run("SELECT has_content FROM conversations_message WHERE id = %s", slot.pk)
    if not found:
        return False
    [[has_content]] = found
    message.pk, message.conversation_id = slot.pk, slot.conversation_id
    message.created_at = slot.created_at
    # An answer that went on after a tool adds to what its first half used.
    if slot.input_tokens is not None:
        message.input_tokens = (message.input_tokens or 0) + slot.input_tokens
        message.output_tokens = (message.output_tokens or 0) + (slot.output_tokens or 0)
        message.cost = (
            None if message.cost is None or slot.cost is None else message.cost + slot.cost
        )
    if slot.parts:
        SearchEntry.objects.filter(message=slot).delete()
    if not (keeps_content and has_content and slot.has_content):
        message.forget_content()
    turn_writes.update(
        Message, slot.pk, **{name: getattr(message, name) for name in _ANSWER_FIELDS}
    )
    index.add([message])
    flagged = {"review_state": ReviewState.ATTENTION} if message.status == Status.FAILED else {}
    summaries.refresh(slot.conversation_id, **flagged)
    return message.has_content
