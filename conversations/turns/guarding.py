"""What the guardrails have yet to see of a turn, and what they have already turned away."""

from collections.abc import Sequence

from agents.engine import gate
from agents.engine.messages import ChatMessage
from conversations.models import Message, Status
from conversations.turns.request import Ticket


def prepare(ticket: Ticket, stored: Sequence[Message]) -> None:
    if not (config := ticket.spec.config.guardrail).enabled:
        return
    ticket.messages = gate.without_blocked(ticket.messages, config)
    # A rehearsal says what a rule makes of each turn by itself.
    asked = ticket.messages if ticket.request.recording is None else ticket.messages[-1:]
    ticket.unchecked = _unanswered(asked, stored, goes_on=bool(ticket.resumed))


def _unanswered(
    messages: Sequence[ChatMessage], stored: Sequence[Message], *, goes_on: bool
) -> str:
    """Not only the last message, because a client may put anything in its history."""
    answers = (
        row.pk for row in stored if row.role == "assistant" and row.status == Status.COMPLETE
    )
    last = max(answers, default=0)
    answered = {(row.external_id, row.text) for row in stored if row.pk < last}
    asked = [message for message in messages if message.role == "user"]
    fresh = [m for m in asked if (m.id, m.text) not in answered or (m is asked[-1] and not goes_on)]
    context = (fresh[-1].turn_context or {}).values() if fresh else ()
    return "\n\n".join([*context, *(each.text for each in fresh)])
