"""Asks each model of a draft or version for a word, to learn whether it answers at all."""

import asyncio

from asgiref.sync import async_to_sync

from agents.drafts import readiness
from agents.engine.events import Ending
from agents.engine.messages import ChatMessage, Text
from agents.models import Agent, Definition
from agents.providers import clients
from agents.releases.cautions import ModelTest
from conversations.answering.turns import side_calls
from conversations.answering.turns.request import TurnRequest
from conversations.answering.turns.turn import Turn
from dashboard.errors import Refusal

_WAIT_SECONDS = 30


def run(agent: Agent, definition: Definition) -> list[ModelTest]:
    """Each is a call on the side, with no backup to hide a failure. It counts towards the budget."""
    config = definition.options
    alone: dict[object, tuple[str, Definition]] = {}
    for purpose, (provider, model) in readiness.models_called(definition).items():
        plain = side_calls.bare(Agent(provider=provider, model=model), "", definition.config)
        if purpose in {"Model", "Backup model"}:
            # A provider may refuse these, and only the models that answer users are given them.
            plain.config |= {"max_tokens": config.max_tokens, "temperature": config.temperature}
        alone.setdefault((provider.pk, model), (purpose, plain))

    async def test_all() -> list[ModelTest]:
        # One at a time, or their reservations alone could fill a small budget.
        try:
            return [await _test(agent, *each) for each in alone.values()]
        finally:
            await clients.close()

    return async_to_sync(test_all, force_new_loop=True)()


async def _test(agent: Agent, purpose: str, plain: Definition) -> ModelTest:
    asked = [ChatMessage(role="user", parts=[Text(text="Reply with only the word OK.")])]
    try:
        turn = await Turn.begin(TurnRequest(side_calls.CHANNEL, agent, plain, asked))
    except Refusal as refusal:
        return ModelTest(purpose, plain.model, f"could not be tried. {refusal.message}")
    timer = asyncio.get_running_loop().call_later(_WAIT_SECONDS, turn.stop)
    answer = await turn.finished()
    timer.cancel()
    failures = {
        Ending.ERROR: f"did not answer. {answer.error}",
        Ending.INTERRUPTED: f"did not answer within {_WAIT_SECONDS} seconds.",
    }
    tokens = answer.input_tokens + answer.output_tokens
    return ModelTest(purpose, plain.model, failures.get(answer.ending, ""), tokens, answer.cost)
