"""The tool with which a model calls for a person."""

from operator import itemgetter
from typing import Any

from agents.engine import events
from agents.engine.messages import HANDOVER_TOOL
from agents.engine.model_call import Emit
from agents.engine.tool_calls import Tool
from conversations.answering.handover import handovers
from conversations.answering.turns import people
from conversations.answering.turns.stages import Admitted
from conversations.models import HandoverCause
from conversations.outcomes.resolution import wording
from dashboard.storage.database import in_database

NAME = HANDOVER_TOOL
_DESCRIPTION = (
    "Passes this conversation to a person on the support team. Call it when the user asks for a "
    "person, or accepts your offer of one. The user is then told what happens next."
)


def _cause(turn: Admitted) -> HandoverCause:
    """A model also calls for a person when nobody asked for one."""
    said = turn.prepared.masked[-1]
    asked = said.role == "user" and wording.asks_for_a_person(said.text)
    return HandoverCause.WORDS if asked else HandoverCause.AGENT


def for_turn(turn: Admitted, emit: Emit) -> Tool:
    usual = turn.prepared.spec.config.handover.message

    async def call(_: dict[str, Any]) -> dict[str, object]:
        if not turn.prepared.request.live:  # A preview or a rehearsal calls nobody.
            return {"message": usual}
        address = people.masked_address(turn.prepared)
        told = await in_database(
            handovers.request, turn.conversation_pk or 0, address, _cause(turn)
        )
        shape = told.shape()
        emit(events.Notice("handover", shape))
        return {"message": shape["message"] or usual}

    no_inputs = {"type": "object", "properties": {}}
    return Tool(NAME, _DESCRIPTION, no_inputs, call, last_words=itemgetter("message"))
