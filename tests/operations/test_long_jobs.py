"""Long jobs hold up neither an erasure nor a stop."""

import threading

import pytest

from tests.support.http import Agent, eventually, ok
from tests.support.model_server import Reply
from tests.support.processes import rows
from tests.support.rehearsals import add_check, results
from tests.support.services import RedisWithTls

pytestmark = pytest.mark.database_independent


def run_checks(agent, count=1):
    for _ in range(count):
        add_check(agent, ("contains", "Hello"))
    ok(agent.api.post(f"{agent.path}/checks/run"), 202)


@pytest.fixture
def gate():
    yield (event := threading.Event())
    event.set()


@pytest.fixture(params=["serve", "worker"])
def runner(request, installation):
    """The process that runs jobs, three at a time."""
    if request.param == "serve":
        yield installation.serve()
        return
    with RedisWithTls() as redis:
        installation.environment["CELERY_BROKER_URL"] = (
            f"{redis.url}?ssl_ca_certs={redis.certificate}"
        )
        installation.serve()
        yield installation.start("worker", "--concurrency", 3)


def test_with_every_place_taken_a_user_is_erased_and_the_runner_stops(
    installation, runner, model, gate
):
    api = installation.api
    provider = api.provider(model)
    agents = [api.agent(provider) for _ in range(4)]
    agents[0].ask("Forget me", id="c", headers=api.token("ann"))
    model.reset()
    model.otherwise = lambda sent: Reply([gate, "Hello"])
    for agent in agents:
        run_checks(agent)
    eventually(lambda: len(model.requests) == 3, 60)

    assert api.delete("/user-data/ann").is_success

    eventually(lambda: rows(installation, "SELECT completed_at FROM conversations_receipt")[0])
    assert rows(installation, "SELECT id FROM conversations_message") == []
    installation.stop(runner)
    states = rows(installation, "SELECT state FROM jobs_job WHERE kind NOT IN ('erase', 'sweep')")
    assert states == ["queued"] * 4


def test_a_rehearsal_that_waits_for_budget_stops_with_the_server_and_then_resumes(
    installation, model, gate
):
    server = installation.serve()
    agent = server.api.agent(server.api.provider(model), config={"budget": {"daily_tokens": 900}})
    model.otherwise = lambda sent: Reply([gate, "Hello"])
    run_checks(agent, 4)
    eventually(lambda: model.requests)

    installation.stop(server)

    assert len(model.requests) < 4
    assert rows(installation, "SELECT state FROM jobs_job WHERE kind != 'sweep'") == ["queued"]
    gate.set()
    agent = Agent(installation.serve().api, agent.id)
    eventually(lambda: results(agent, run=False) == ["passed"] * 4)
