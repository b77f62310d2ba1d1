"""Ties a turn to the record of actions."""

from collections.abc import Sequence
from dataclasses import replace

from agents.engine.events import Ending
from agents.engine.messages import ChatMessage
from conversations.answering.actions import marks
from conversations.answering.actions.calls import Origin
from conversations.answering.actions.ledgers import MemoryLedger, StoredLedger
from conversations.answering.actions.overseeing import ActionOverseer
from conversations.answering.turns.pretence import Pretence
from conversations.answering.turns.stages import Admitted, History
from conversations.models import Message, Status

_OWN_HEADERS = (
    "The team must approve this, but the request's own headers cannot be kept until then."
)


def open_questions(history: History, stored: Sequence[Message]) -> set[str]:
    """The user's messages since the last whole answer that still stands before the latest of them.

    So it has the one that is retried, those that an edit replaces, and any whose answer broke off.
    It also has the agent's news of an action, if that mail has not reached the user.
    """
    asked = _question_id(history.messages)
    gone = {row.pk for row in history.plan.replaced}
    found: set[str] = set()
    for row in stored:
        if row.role == "user" or (row.unprompted and row.has_not_arrived):
            found.add(row.external_id)
        elif asked not in found and row.pk not in gone and _is_a_whole_answer(row):
            found.clear()
    return {asked, *found} - {""}


def _is_a_whole_answer(row: Message) -> bool:
    is_over = row.status == Status.COMPLETE and row.ending not in {
        Ending.TOOL_CALLS,
        Ending.BLOCKED,
    }
    return is_over and not (row.replaced or row.came_unasked or row.has_not_arrived)


def _question_id(messages: Sequence[ChatMessage]) -> str:
    return next((each.id for each in reversed(messages) if each.role == "user"), "")


def overseer_for(turn: Admitted, pretence: Pretence | None) -> ActionOverseer:
    prepared, request, brief = turn.prepared, turn.prepared.request, turn.brief
    said = [
        (message.text, message.turn_context) for message in brief.messages if message.role == "user"
    ]
    who = request.conversation_id, request.user_id or request.conversation_id or request.ip_address
    origin = Origin(
        spec=prepared.spec,
        conversation_pk=turn.conversation_pk,
        user_id=request.user_id,
        claims=request.user_claims,
        question_id=_question_id(brief.messages) if turn.slot else "",
        open_questions=brief.open_questions,
        occasion=marks.hashed(prepared.spec.agent_id, request.live, who, said),
        started_at=prepared.started_at,
        live=request.live,
        resumes=bool(brief.resumed),
        can_ask_user=request.channel.asks_approval,
        holds_actions=request.channel.drafts,
        cannot_wait=_OWN_HEADERS if request.tools.mcp_headers else "",
    )
    if pretence is None:
        return ActionOverseer(origin, StoredLedger() if request.agent else MemoryLedger())
    made_up = replace(
        origin,
        conversation_pk=MemoryLedger.CONVERSATION,
        user_id=pretence.user_id,
        claims=pretence.claims,
    )
    return ActionOverseer(made_up, pretence.ledger, user_approves=True)
