"""The tool with which a model calls for a person."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any

from agents.engine import events
from agents.engine.model_call import Emit
from agents.engine.tool_calls import Tool
from conversations.answering.handover import handovers
from dashboard.storage.database import in_database

if TYPE_CHECKING:
    from conversations.answering.turns.request import Ticket

NAME = "request_human"
_DESCRIPTION = (
    "Passes this conversation to a person on the support team. Call it when the user asks for a "
    "person, or accepts your offer of one. The user is then told what happens next."
)


def for_turn(ticket: "Ticket", emit: Emit) -> Tool:
    async def call(_: dict[str, Any]) -> dict[str, object]:
        if not ticket.request.live:  # A preview or a rehearsal calls nobody.
            return {"message": ticket.spec.config.handover.message}
        shape = (await in_database(handovers.request, ticket.conversation_pk or 0)).shape()
        emit(events.Notice("handover", shape))
        return {"message": shape["message"] or ticket.spec.config.handover.message}

    no_inputs = {"type": "object", "properties": {}}
    return Tool(NAME, _DESCRIPTION, no_inputs, call, last_words=itemgetter("message"))
