import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db.models import F, Sum
from hypothesis import given
from hypothesis import strategies as st

from conversations.models import Message
from conversations.outcomes.insights.models import Reservation, Totals
from conversations.outcomes.insights.totals import bucket, percentile
from tests.support.http import eventually, ok
from tests.support.inbox import run_jobs
from tests.support.model_server import Reply
from tests.support.providers import set_price
from tests.support.retention import keep


def test_totals_add_up_after_a_mix_of_turns_and_outlive_the_conversations(api, model, admin):
    # Anthropic reports the input before the first token, so even a broken turn has reported usage.
    provider = api.provider(model, "anthropic")
    agent = api.agent(provider, config={"rate_limit": {"agent": {"max_requests": 5}}})
    set_price(admin, provider)
    model.will("Done", usage=(100, 10))
    answer = ok(agent.ask("Q", id="finished", stream=False))
    agent.ask("Q", id="cached")
    model.will("Half", usage=(200, 0), drop=True)
    agent.ask("Failed", id="failed")
    model.will("Half", threading.Event(), usage=(400, 0))
    agent.open("Left", id="left", until="Half")[0].close()
    eventually(Message.objects.filter(status="interrupted").exists)
    model.will_fail(400)
    agent.ask("Never started", id="rejected")
    assert agent.ask("One too many").status_code == 429
    agent.vote(answer["id"], 1)
    agent.vote(answer["id"], 0)
    keep(api, 0)
    api.delete(f"{agent.path}/conversations?startDate=2020-01-01")
    run_jobs()

    reported = (100 + 10) + (200 + 1) + (400 + 1)
    for url in ("/", f"{agent.path}/insights/"):
        page = admin.read(url)
        for figure in (
            "Conversations 5",
            f"Tokens {reported}",
            "Cost $0.7240",
            "Failed answers 2",
            "Cache hits 1",
            "Refused requests 1",
            "Up-votes 0",
            "Down-votes 1",
        ):
            assert figure in page
        assert "Published Helper v1" in page


def test_an_unknown_price_is_never_zero(agent, admin, signed_in):
    agent.ask("Hi")
    admin.submit(f"{agent.path}/preview/send/", message="A preview is not traffic")

    page = signed_in("viewer").read(f"{agent.path}/insights/", days=7)
    assert "Cost Unknown" in page
    assert "Tokens 18" in page
    assert "Previews and rehearsals used another 18 tokens" in page


def test_a_budget_warns_then_refuses_and_deleting_does_not_reset_it(api, agent, model, admin):
    budget = {"daily_tokens": 100, "message": "Back tomorrow."}
    agent.publish(config={"budget": budget, "suggestions": {"enabled": True}})
    model.otherwise = lambda sent: Reply(usage=(40, 0))
    agent.ask("Hi", id="c")
    assert "has used 80% of its daily budget of 100 tokens" in admin.read(f"{agent.path}/budget/")
    assert "80%" in admin.read("/")

    agent.ask("Hi")
    api.delete(f"{agent.path}/conversations/c")
    refused = agent.ask("Hi", id="d")

    assert ok(refused, 429) == {"error": "BUDGET_EXCEEDED", "message": "Back tomorrow."}
    assert 0 < int(refused.headers["Retry-After"]) <= 86_401
    assert agent.listed() == []
    Totals.objects.update(day=F("day") - timedelta(days=1))
    assert agent.ask("Hi").status_code == 200


def test_parallel_requests_cannot_all_slip_through(agent, model):
    agent.publish(config={"max_tokens": 100, "budget": {"monthly_tokens": 250}})
    gate = threading.Event()
    model.otherwise = lambda sent: Reply(["Begun", gate])

    with ThreadPoolExecutor(20) as pool:
        streams = list(
            pool.map(lambda _: agent.api.send(agent.request("Hi"), stream=True), range(20))
        )
    gate.set()
    for stream in streams:
        stream.read()

    assert Counter(stream.status_code for stream in streams) == {200: 3, 429: 17}
    assert not Reservation.objects.exists()
    assert Totals.objects.aggregate(n=Sum("tokens")) == {"n": 3 * 18}


def test_a_money_cap_needs_a_price(api, agent, provider, admin):
    api.patch(agent.path, json={"config": {"budget": {"daily_usd": 0.02}}})
    assert "price of “model-a” is unknown" in ok(api.post(f"{agent.path}/publish"), 409)["message"]

    set_price(admin, provider)
    agent.publish()
    assert [agent.ask("Hi").status_code for _ in range(2)] == [200, 429]


@given(st.lists(st.integers(50, 600_000), min_size=1))
def test_a_median_is_right_within_six_percent(waits):
    exact = sorted(waits)[(len(waits) - 1) // 2]

    assert abs(percentile(Counter(map(bucket, waits)), 0.5) - exact) <= 0.06 * exact
