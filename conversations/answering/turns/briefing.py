"""What the model is given for a turn: the agent as this request may have it, history and context."""

from dataclasses import replace

from agents.config.handover import Handover
from agents.config.schema import MemoryConfig, Suggestions
from agents.engine.messages import ChatMessage, text_of
from agents.engine.redaction import Redactor
from agents.engine.spec import AgentSpec
from agents.tools import per_request
from agents.tools.grounding import ground
from conversations.answering.turns import copies, history, people
from conversations.answering.turns.continuation import resumed_parts
from conversations.answering.turns.memory_tools import recall
from conversations.answering.turns.request import Ticket, TurnRequest
from conversations.models import Message
from dashboard.app_settings.retention import Retention

_OFF_FOR_A_TASK = {"suggestions": Suggestions(), "memory": MemoryConfig(), "handover": Handover()}


def tailored(spec: AgentSpec, request: TurnRequest) -> AgentSpec:
    if request.task is not None:
        instructions = f"{spec.instructions}\n\n{request.task}".strip()
        config = spec.config.model_copy(update=_OFF_FOR_A_TASK)
        return replace(spec, instructions=instructions, config=config, tools=())
    if request.indices:
        spec = replace(spec, tools=per_request.with_indices(spec.tools, request.indices))
    if request.mcp_headers:
        spec = replace(spec, tools=per_request.with_headers(spec.tools, request.mcp_headers))
    return spec


def recall_history(
    ticket: Ticket, stored: list[Message], *, had_people: bool
) -> history.Reconciled:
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


def resume(ticket: Ticket, plan: history.Reconciled) -> Message | None:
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


def add_context(ticket: Ticket, retention: Retention) -> None:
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
