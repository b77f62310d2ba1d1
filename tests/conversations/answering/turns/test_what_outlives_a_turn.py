import threading
from datetime import timedelta

import pytest
from django.utils import timezone

from agents.models import Agent as AgentRow
from conversations.answering.turns import pulse
from conversations.models import Message
from conversations.outcomes.insights.models import Reservation, Totals
from conversations.records.cache.models import CachedAnswer
from conversations.records.privacy import sweep
from tests.support.http import Agent, eventually, ok, streamed_text, user
from tests.support.inbox import run_jobs
from tests.support.model_protocols import Raw

BUDGET = {"budget": {"daily_tokens": 500}}


@pytest.fixture
def agent(api, provider):
    return api.agent(provider)


@pytest.fixture
def midway(agent, model):
    """Runs something while an answer is being written."""

    def during(happen, **options):
        gate = threading.Event()
        model.will("Begun", gate, " and ended")
        _, rest = agent.open("Q", until="Begun", **options)
        happen()
        gate.set()
        list(rest)

    return during


@pytest.mark.parametrize("id", [None, "c"])
def test_an_answer_that_ends_after_its_agent_was_deleted_is_not_kept(api, agent, midway, id):
    midway(lambda: ok(api.delete(agent.path)), id=id)

    assert not CachedAnswer.objects.exists()
    assert "Begun" not in str(list(Message.objects.values("parts")))


def test_the_sweep_removes_cached_answers_of_deleted_agents(api, provider, agent):
    other = api.agent(provider)
    agent.ask("Q")
    other.ask("Q")
    AgentRow.objects.filter(pk=agent.id).update(deleted_at=timezone.now())

    sweep.start(actor="test")
    run_jobs()

    assert [str(entry.agent_id) for entry in CachedAnswer.objects.all()] == [other.id]


def test_an_answer_whose_row_was_emptied_meanwhile_stays_empty(agent, midway):
    midway(lambda: Message.objects.update(**Message.no_content()), id="c")

    answer = Message.objects.last()
    assert (answer.status, answer.has_content, answer.parts) == ("complete", False, [])
    assert not CachedAnswer.objects.exists()


@pytest.mark.database_independent
def test_the_cache_follows_what_the_provider_is_set_to(api, model):
    provider = api.provider(model, defaultModel="model-a")
    agent = api.agent(provider, model="")

    def after(**changes):
        given = {"apiKey": "sk-another-secret-1234", **changes}
        ok(api.patch(f"/providers/{provider}", json={"input": given}))
        return agent.ask("Q").headers["X-Cache"]

    assert [after(), after()] == ["MISS", "HIT"]
    assert after(defaultModel="model-b") == "HIT", "The version keeps its model."
    agent.publish()
    assert (after(), model.last.body["model"]) == ("MISS", "model-b")
    assert after(baseUrl=f"{model.url}/other/v1") == "MISS"


@pytest.mark.database_independent
def test_a_question_with_a_file_is_not_answered_as_one_without(agent):
    def asked(*names):
        files = [{"type": "file", "filename": name, "url": "data:,"} for name in names]
        return agent.ask(user("What is this?", parts=files)).headers["X-Cache"]

    assert [asked(), asked("a.png"), asked("b.png"), asked("a.png")] == [*["MISS"] * 3, "HIT"]


@pytest.mark.database_independent
def test_a_blank_answer_is_not_cached(agent, model):
    model.will(" \n")
    agent.ask("Q")

    assert streamed_text(agent.ask("Q")) == "Hello there."


@pytest.mark.database_independent
def test_an_answer_that_a_content_filter_left_empty_is_a_failure(agent, model):
    model.will(finish="content_filter")
    agent.ask("Q", id="c")

    answer = Message.objects.last()
    assert (answer.status, "content filter" in answer.error) == ("failed", True)
    assert Totals.objects.get().errors == 1


@pytest.mark.parametrize("running", ["completion", "check"])
def test_a_reservation_is_short_and_is_renewed_while_its_turn_runs(
    api, agent, model, settings, monkeypatch, running
):
    # This process's server sleeps through its beats, so each turn brings its own, as in a worker.
    monkeypatch.setattr(pulse, "_served", set())
    settings.PULSE_SECONDS = 0.2
    agent.publish(config=BUDGET)
    gate = threading.Event()
    model.will(gate, "Done")
    check = {
        "name": "Answers",
        "messages": [user("Q")],
        "expect": [{"type": "contains", "value": "Done"}],
    }
    ok(api.post(f"{agent.path}/checks", json=check))

    def run():
        if running == "check":
            ok(api.post(f"{agent.path}/checks/run"))
            run_jobs()
        else:
            agent.ask("Q")

    turn = threading.Thread(target=run)
    turn.start()
    try:
        first = eventually(Reservation.objects.first).expires_at
        assert first <= timezone.now() + timedelta(seconds=1)
        eventually(Reservation.objects.filter(expires_at__gt=first + timedelta(seconds=0.5)).exists)
    finally:
        gate.set()
        turn.join()

    assert not Reservation.objects.exists()


@pytest.mark.database_independent
def test_a_killed_servers_reservation_holds_nothing_after_a_restart(installation, model):
    server = installation.serve()
    agent = server.api.agent(server.api.provider(model), config=BUDGET)
    model.will("Begun", threading.Event())
    stream = agent.open("Q", until="Begun")
    assert ok(agent.ask("Another"), 429)["error"] == "BUDGET_EXCEEDED"

    installation.kill(server)
    stream[0].close()

    assert streamed_text(Agent(installation.serve().api, agent.id).ask("Q")) == "Hello there."


@pytest.mark.database_independent
def test_a_failure_that_is_not_streamed_quotes_what_the_model_wrote(agent, model):
    model.will(Raw({"choices": [{"index": 0, "delta": {"refusal": "Not that, sorry."}}]}))

    assert "“Not that, sorry.”" in ok(agent.ask("Q", stream=False), 424)["message"]
    assert streamed_text(agent.ask("Q")) == "Hello there."
