"""Runs a turn that nobody listens to. It is admitted, stored and counted as any other is."""

import asyncio
from collections.abc import Callable

from asgiref.sync import async_to_sync

from agents.engine.answer import Answer
from agents.providers import clients
from conversations.answering.turns.request import TurnRequest
from conversations.answering.turns.turn import Turn
from conversations.outcomes.insights.budgets import BudgetReserved
from dashboard.jobs.models import Job
from dashboard.storage.database import in_database

# How often a wait looks whether the job was cancelled, or the process is stopping.
LOOK_SECONDS = 0.5


def answer(request: TurnRequest, job: Job | None = None) -> Answer:
    """From a view or a job, outside any transaction. Raises a Refusal."""

    async def alone() -> Answer:
        try:
            return await (for_job(request, job) if job else (await Turn.begin(request)).finished())
        finally:
            await clients.close()

    return async_to_sync(alone, force_new_loop=True)()


async def for_job(
    request: TurnRequest, job: Job, ended: Callable[[Answer], None] = lambda _: None
) -> Answer:
    """The turn stops with the job. `ended` gets its answer even then, since that had a cost."""
    return (await turn_for_job(request, job, ended)).answer


async def turn_for_job(request: TurnRequest, job: Job, ended: Callable[[Answer], None]) -> Turn:
    """As `for_job`, for a caller that also wants to know what the model was given."""
    turn = await _begin(request, job)
    finishing = asyncio.create_task(turn.recorded())
    try:
        while not (await asyncio.wait([finishing], timeout=LOOK_SECONDS))[0]:
            await in_database(job.check_wanted)
    finally:
        turn.stop()
        ended(await finishing)
    return turn


async def _begin(request: TurnRequest, job: Job) -> Turn:
    """Unlike a user, a job can wait until running turns give back what they have reserved."""
    while True:
        await in_database(job.check_wanted)
        try:
            return await Turn.begin(request)
        except BudgetReserved:
            await asyncio.sleep(LOOK_SECONDS)
