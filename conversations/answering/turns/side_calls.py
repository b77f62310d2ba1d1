"""Asks an agent's model something on the side. It counts towards the agent's budget, and is not stored."""

from asgiref.sync import async_to_sync

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import ChatMessage, Text
from agents.models import Agent, Definition
from agents.providers import clients
from agents.providers.failures import ProviderFailure
from conversations.answering.turns.request import ASIDE, TurnRequest
from conversations.answering.turns.turn import Turn
from dashboard.errors import Conflict


def _with_a_model(agent: Agent) -> Definition | None:
    both = filter(None, (agent.live_version, agent))
    return next((each for each in both if each.provider and not each.provider.built_in), None)


def has_a_model(agent: Agent) -> bool:
    return _with_a_model(agent) is not None


def ask(agent: Agent, instructions: str, text: str, *, max_tokens: int = 0) -> Answer:
    """From a view or a job, outside any transaction. Raises a Refusal that says why it cannot."""
    if (definition := _with_a_model(agent)) is None:
        raise Conflict("This agent has no language model. Choose one in its editor.")
    own = (agent.live_version or agent).config
    plain = Agent(
        provider=definition.provider,
        model=definition.model,
        instructions=instructions,
        config={"max_tokens": max_tokens, **{n: own.get(n, {}) for n in ("budget", "redaction")}},
    )
    request = TurnRequest(agent, plain, [ChatMessage(role="user", parts=[Text(text=text)])], ASIDE)
    answer = async_to_sync(_answer, force_new_loop=True)(request)
    if answer.ending == Ending.ERROR:
        raise ProviderFailure(answer.error)
    return answer


async def _answer(request: TurnRequest) -> Answer:
    try:
        return await (await Turn.begin(request)).finished()
    finally:
        await clients.close()
