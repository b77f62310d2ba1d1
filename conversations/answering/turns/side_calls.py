"""Asks an agent's model something on the side. It counts towards the agent's budget, and is not stored."""

from typing import Any

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import ChatMessage, Text
from agents.models import Agent, Definition
from agents.providers.failures import ProviderFailure
from conversations.answering.channel import Channel
from conversations.answering.turns import unattended
from conversations.answering.turns.request import TurnRequest
from conversations.models import Traffic
from dashboard.errors import Conflict

CHANNEL = Channel(traffic=Traffic.SIDE_CALL)


def _with_a_model(agent: Agent, users_words: bool) -> Definition | None:
    """A provider that only the draft names has not been trusted with what live users wrote."""
    published = agent.live_version or (users_words and agent.versions.first())
    both = [published or agent, *([] if users_words else [agent])]
    return next((each for each in both if each.provider and not each.provider.built_in), None)


def has_a_model(agent: Agent, *, users_words: bool = False) -> bool:
    return _with_a_model(agent, users_words) is not None


def bare(of: Definition, instructions: str, config: dict[str, Any], max_tokens: int = 0) -> Agent:
    """Its model alone, under the budget and the redaction of `config`."""
    kept = {name: config.get(name, {}) for name in ("budget", "redaction")}
    return Agent(
        provider=of.provider,
        model=of.model,
        instructions=instructions,
        config={"max_tokens": max_tokens, **kept},
    )


def ask(
    agent: Agent, instructions: str, text: str, *, max_tokens: int = 0, users_words: bool = False
) -> Answer:
    """From a view or a job, outside any transaction. Raises a Refusal that says why it cannot."""
    if (definition := _with_a_model(agent, users_words)) is None:
        raise Conflict("This agent has no language model. Choose one in its editor, and publish.")
    plain = bare(definition, instructions, agent.in_force.config, max_tokens)
    asked = [ChatMessage(role="user", parts=[Text(text=text)])]
    answer = unattended.answer(TurnRequest(CHANNEL, agent, plain, asked))
    if answer.ending == Ending.ERROR:
        raise ProviderFailure(answer.error)
    return answer
