"""Loads what the published agents will need, so that no user waits for an import."""

import logging

from django.db.models import F

from agents.drafts import readiness
from agents.engine.spec import AgentSpec
from agents.models import Agent
from agents.providers import clients, prices
from dashboard.storage.database import in_database

logger = logging.getLogger(__name__)

_MOST_AGENTS = 20


def _busiest() -> list[AgentSpec]:
    agents = Agent.objects.select_related("live_version__provider").exclude(live_version=None)
    return [
        readiness.snapshot(agent, version)
        for agent in agents.order_by(F("last_used_at").desc(nulls_last=True))[:_MOST_AGENTS]
        if (version := agent.live_version) and not readiness.problems(version)
    ]


async def warm_up() -> None:
    """It calls no provider, and a failure only leaves the work to the first turn."""
    try:
        for spec in await in_database(_busiest):
            await clients.model_for(spec.connection, spec.model)
            prices.cost(spec.connection, spec.model, 1, 1)
    except Exception as error:
        logger.warning("The agents could not be loaded ahead (%s)", type(error).__name__)
