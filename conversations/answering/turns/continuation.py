"""An answer that stopped for a client's tool or for an approval goes on under the same ID."""

from collections.abc import Iterator, Mapping
from itertools import takewhile

from agents.engine import approvals, events
from agents.engine.messages import ChatMessage, Part, SourceList, StepStart, ToolUse, load_parts
from agents.engine.tool_calls import within_limit
from agents.tools.config import ClientTool
from conversations.answering.turns.models import SpentApproval
from conversations.answering.turns.stages import Admitted
from conversations.models import Message, Status
from dashboard.errors import Conflict, Invalid


def resumed_parts(
    sent: ChatMessage, stored: Message | None, decisions: Mapping[str, bool], audience: str
) -> list[Part]:
    """Where we hold the answer, the client adds its own tools' results and can change nothing else."""
    theirs = {part.call_id: part for part in sent.parts if isinstance(part, ToolUse)}
    if stored and stored.status == Status.STREAMING:
        raise Conflict("This answer is still being written.")
    ours = load_parts(stored.parts) if stored and stored.has_content else None
    parts: list[Part] = [
        part for part in (sent.parts if ours is None else ours) if not isinstance(part, SourceList)
    ]
    # On a retry, what followed these calls is written again.
    ends = [
        n for n, part in enumerate(parts, 1) if isinstance(part, ToolUse) and part.call_id in theirs
    ]
    if not ends:
        raise Invalid.field(
            "messages", message="The last message holds no tool call to go on from."
        )
    parts = parts[: ends[-1]]
    for use in (part for part in parts if isinstance(part, ToolUse)):
        given = theirs.get(use.call_id)
        if (ours is None or use.by_client) and given and given.answered:
            use.state, use.output = given.state, within_limit(given.output)
            use.provider_options = given.provider_options
        elif not use.answered:
            # Our copy of its arguments may be masked. The signature vouches for the client's.
            if given and given.name == use.name and approvals.is_genuine(given, audience):
                use.input = given.input
            _check_decision(use, given, decisions, audience)
    return parts


def is_over(turn: Admitted) -> bool:
    """Whether its last step only showed something. The client says so, and the tool must agree."""
    resumed, claimed, spec = (
        turn.brief.resumed,
        turn.prepared.request.tools.terminal,
        turn.prepared.spec,
    )
    # A stored question that has an answer counts as having passed the guardrails.
    if not claimed or (turn.slot and turn.brief.unchecked):
        return False
    only_show = {t.name for t in spec.tools if isinstance(t, ClientTool) and t.is_terminal}
    step = takewhile(lambda part: not isinstance(part, StepStart), reversed(resumed))
    uses = [part for part in step if isinstance(part, ToolUse)]
    return bool(uses) and all(
        use.state == "done" and use.name in only_show and use.call_id in claimed for use in uses
    )


def ending(stored: Message | None) -> Iterator[events.Event]:
    """Of an answer that is over, which keeps its sources."""
    for part in load_parts(stored.parts) if stored else []:
        if isinstance(part, SourceList):
            yield events.Sourced(part.sources, part.searches or [])
    yield events.Ended(events.Ending.STOP)


def _check_decision(
    use: ToolUse, given: ToolUse | None, decisions: Mapping[str, bool], audience: str
) -> None:
    if use.call_id not in decisions or use.by_client:
        raise Invalid.field(
            "messages",
            message=f"The call of {use.name} has no result, and no decision in its part or in toolApprovals.",
        )
    if not all(approvals.is_genuine(each, audience) for each in (use, given or use)):
        message = (
            "An approval holds for 24 hours, and only for the call and arguments that were shown."
        )
        raise Invalid.field("toolApprovals", message=message)
    if not SpentApproval.objects.get_or_create(call_id=use.call_id)[1]:
        raise Conflict("This call has already been approved or denied.", code="APPROVAL_SPENT")
