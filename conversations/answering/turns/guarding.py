"""What the guardrails have yet to see of a turn, and what they have already turned away."""

from collections.abc import Sequence

from agents.engine import gate
from conversations.answering.turns.request import Ticket
from conversations.models import Message, Status

Said = tuple[str, str]  # a message's ID and text


def prepare(ticket: Ticket, stored: Sequence[Message]) -> None:
    """Not only the last message is checked, because a client may put anything in its history."""
    if not (config := ticket.spec.config.guardrail).enabled:
        return
    passed, blocked = _verdicts(stored)
    messages = gate.without_blocked(ticket.messages, config)
    ticket.messages = [m for m in messages[:-1] if (m.id, m.text) not in blocked] + messages[-1:]
    asked = [message for message in ticket.messages if message.role == "user"]
    # A rehearsal says what a rule makes of each turn by itself.
    earlier = asked[:-1] if ticket.request.recording is None else []
    fresh = [message for message in earlier if (message.id, message.text) not in passed]
    fresh += [m for m in asked[-1:] if not (ticket.resumed and (m.id, m.text) in passed)]
    context = (fresh[-1].turn_context or {}).values() if fresh else ()
    ticket.unchecked = "\n\n".join([*context, *(message.text for message in fresh)])


def _verdicts(stored: Sequence[Message]) -> tuple[set[Said], set[Said]]:
    """The questions that were answered, and those that were blocked. Any other has no verdict."""
    passed, blocked, waiting = set[Said](), set[Said](), set[Said]()
    for row in stored:
        if row.role == "user":
            waiting.add((row.external_id, row.text))
        elif row.status == Status.COMPLETE:
            refused = any(part.get("blocked") and part["scope"] == "input" for part in row.parts)
            (blocked if refused else passed).update(waiting)
            waiting = set()
    return passed, blocked - passed
