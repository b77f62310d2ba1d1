"""Loads what the published agents will need, so that no user waits for an import."""

import gc
import logging
import threading
from typing import Any

from django.core.signals import request_finished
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


def _load_the_library() -> None:
    try:
        clients.built_in()
    except Exception:
        logger.exception("The library that calls models could not be loaded")
    gc.freeze()  # What it has loaded stays.


def _after_the_first_request(**_: Any) -> None:
    """An import slows every other thread, so it must not begin before that."""
    if request_finished.disconnect(_after_the_first_request):
        threading.Thread(target=_load_the_library, name="warming").start()


async def warm_up() -> None:
    """It calls no provider, and a failure only leaves the work to the first turn.

    A server with no published agent has no users yet. It starts at once, and loads pydantic-ai
    while a member signs in.
    """
    try:
        specs = await in_database(_busiest)
        if not specs:
            request_finished.connect(_after_the_first_request)
            return
        clients.built_in()
        for spec in specs:
            await clients.model_for(spec.connection, spec.model)
            prices.cost(spec.connection, spec.model, 1, 1)
    except Exception as error:
        logger.warning("The agents could not be loaded ahead (%s)", type(error).__name__)
