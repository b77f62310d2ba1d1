from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db.models import F

from conversations.answering.turns.models import RateWindow
from conversations.models import Conversation
from conversations.outcomes.insights.models import TurnUsage
from tests.support.http import Agent, Api, chunks, ok, user
from tests.support.model_protocols import Call
from tests.support.model_server import Reply


@pytest.mark.parametrize(("value", "sent"), [(50, 50), (0, None), (None, None)])
def test_max_tokens_reaches_the_provider(agent, model, value, sent):
    agent.publish(config={"max_tokens": value})
    agent.ask("Hi")

    assert model.last.body.get("max_tokens") == sent


def test_a_cut_answer_says_so_everywhere(agent, model, admin):
    model.otherwise = lambda sent: Reply(["Half an"], finish="length")

    assert chunks(agent.ask("Hi", id="c"))[-1]["messageMetadata"] == {"finishReason": "length"}
    assert '"finishReason":"length"' in agent.ask("Hi", compatibilityMode="ai-sdk-4").text
    assert "Cut short" in admin.read(Conversation.objects.get().get_absolute_url())
    assert "Cut short" in admin.submit(f"{agent.path}/preview/send/", message="Hi").text


def test_zero_iterations_means_fifty(agent, model):
    agent.publish(config={"max_iterations": 0})
    model.otherwise = lambda sent: Reply([Call("again")])
    agent.ask("Hi")

    assert len(model.requests) == 50


def test_thread_depth_counts_stored_messages_too(agent):
    agent.publish(config={"thread_depth": {"max_messages": 3}})

    assert [agent.ask(user("Q", f"u{n}"), id="c").status_code for n in range(3)] == [200, 200, 400]
    assert "conversation depth" in ok(agent.ask(*"abcd"), 400)["message"]
    assert len(agent.said("c")) == 4
    for unlimited in (0, None):
        agent.publish(config={"thread_depth": {"max_messages": unlimited}})
        assert agent.ask(*"abcd").status_code == 200


def test_the_agent_limit_its_headers_and_its_window(agent, admin):
    agent.publish(config={"rate_limit": {"agent": {"max_requests": 2, "window_seconds": 30}}})
    assert agent.ask().status_code == 422

    first, second, refused = (
        agent.ask("Hi", id=id, headers={"Origin": "https://a.example"}) for id in "abc"
    )

    assert [r.headers["X-RateLimit-Remaining"] for r in (first, second, refused)] == ["1", "0", "0"]
    assert first.headers["X-RateLimit-Limit"] == refused.headers["X-RateLimit-Limit"] == "2"
    wait = int(refused.headers["Retry-After"])
    assert 0 < wait <= 30
    assert ok(refused, 429) == {
        "error": "TOO_MANY_REQUESTS",
        "message": f"Rate limit exceeded. Retry after {wait} seconds.",
    }
    assert "Retry-After" in refused.headers["Access-Control-Expose-Headers"]
    assert agent.listed() == ["b", "a"]
    assert "Hello" in admin.submit(f"{agent.path}/preview/send/", message="Hi").text
    RateWindow.objects.update(opened_at=F("opened_at") - timedelta(seconds=30))
    assert agent.ask("Hi").status_code == 200


def test_the_ip_limit_believes_only_trusted_proxies(server, agent):
    agent.publish(
        config={"rate_limit": {"ip": {"max_requests": 1}, "agent": {"max_requests": 100}}}
    )
    proxy = Agent(Api(server, local_address="127.0.0.2"), agent.id)

    def ask(through, forwarded):
        return through.ask("Hi", headers={"X-Forwarded-For": forwarded})

    assert [ask(agent, ip).status_code for ip in ("192.0.2.1", "192.0.2.2")] == [200, 429]
    assert [ask(proxy, ip).status_code for ip in ("192.0.2.1", "192.0.2.9, 192.0.2.1")] == [
        200,
        429,
    ]
    # The two refusals used up none of the agent's allowance.
    assert ask(proxy, "192.0.2.2").headers["X-RateLimit-Remaining"] == "97"


def test_a_disabled_limit_does_not_apply(agent):
    agent.publish(config={"rate_limit": {"agent": {"max_requests": 1, "enabled": False}}})

    assert [agent.ask("Hi").status_code for _ in range(3)] == [200] * 3


@pytest.mark.database_independent
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_exactly_ten_of_fifty_pass_across_processes(request, installation, model, database):
    if database == "postgresql":
        installation.environment["DATABASE_URL"] = request.getfixturevalue("postgresql_url")
    apis = [installation.serve().api for _ in range(2)]
    agent = apis[0].agent(
        apis[0].provider(model), config={"rate_limit": {"agent": {"max_requests": 10}}}
    )

    with ThreadPoolExecutor(50) as pool:
        statuses = list(
            pool.map(lambda n: Agent(apis[n % 2], agent.id).ask(f"Q{n}").status_code, range(50))
        )

    assert (statuses.count(200), statuses.count(429)) == (10, 40)


def test_what_a_limit_would_have_done(agent, model, admin):
    for tokens, messages in ((10, "a"), (200, "ab"), (300, "abc"), (900, "abcde")):
        model.will("A", usage=(5, tokens))
        agent.ask(*messages)
    TurnUsage.objects.filter(depth=5).update(started_at=F("started_at") - timedelta(days=8))
    admin.submit(f"{agent.path}/preview/send/", message="Previews do not count")

    def would(limit, field, value):
        return admin.read(f"{agent.path}/would-have/{limit}/", **{f"config-{field}": value})

    assert would("length", "max_tokens", 200) == "Would have cut 1 of last week's 3 answers"
    assert (
        would("depth", "thread_depth-max_messages", 1)
        == "Would have refused 2 of last week's 3 answers"
    )
    assert (
        would("rate", "rate_limit-agent-max_requests", 2)
        == "Would have refused 1 of last week's 3 answers"
    )
    assert would("length", "max_tokens", "many") == ""
