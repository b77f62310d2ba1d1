"""What the channels that apps call have in common."""

from itertools import takewhile

from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request

from agents.domains import allow_list
from agents.engine.events import Ending
from agents.engine.messages import StepStart, text_of
from agents.models import Agent, Version
from conversations.answering.turns.turn import Turn
from dashboard.errors import Conflict, ProviderFailed

REPLIES = {
    (200, "application/json"): OpenApiTypes.OBJECT,
    (200, "text/event-stream"): OpenApiTypes.STR,
    (200, "text/plain"): OpenApiTypes.STR,
}


async def require_answer(turn: Turn) -> None:
    """Waits for the turn. Its failure quotes the model, whose words may be a refusal's reason."""
    answer = await turn.finished()
    if answer.ending == Ending.ERROR:
        last_step = [*takewhile(lambda part: not isinstance(part, StepStart), answer.parts[::-1])]
        words = text_of(last_step[::-1]).strip()
        message = f"{answer.error} The model wrote: “{words}”" if words else answer.error
        raise ProviderFailed(message, headers=turn.headers)


def live_version(request: Request, agent: Agent) -> Version:
    """The version that answers this request, if the site that sent it may ask."""
    allow_list.check(agent, [request.headers.get(name, "") for name in ("Origin", "Referer")])
    if agent.live_version is None:
        raise Conflict("This agent is not published. Publish it first.", code="AGENT_NOT_PUBLISHED")
    return agent.live_version
