"""Conversations to analyse, and the analysis as the schedule runs it."""

from conversations.improving.analysis import analysing
from tests.support.http import ok
from tests.support.inbox import run_jobs


def analyse():
    analysing.start()
    run_jobs()


def topics(agent):
    return ok(agent.api.get(f"{agent.path}/topics"))["data"]
