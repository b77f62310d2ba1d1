"""A large request that will be refused is refused before it is masked."""

import pytest

from conversations.answering.turns import large_requests
from dashboard.language import personal
from tests.support.http import user

LARGE = "1 " * large_requests.LARGE
ONE = {"max_requests": 1}


@pytest.fixture
def masked(monkeypatch):
    """The lengths of the texts that were masked."""
    lengths, mask = [], personal.masked
    monkeypatch.setattr(personal, "masked", lambda t, *a: lengths.append(len(t)) or mask(t, *a))
    return lengths


def redacting(api, provider, **config):
    return api.agent(provider, config={"redaction": {"kinds": ["card"]}, **config})


@pytest.mark.parametrize(
    ("config", "status"),
    [
        ({"rate_limit": {"agent": ONE}}, 429),
        ({"rate_limit": {"ip": ONE}}, 429),
        ({"rate_limit": {"user": ONE}}, 429),
        ({"budget": {"daily_tokens": 1}}, 429),
        ({}, 403),
    ],
)
def test_a_refused_request_is_not_masked(api, provider, masked, config, status):
    agent = redacting(api, provider, **config)
    agent.ask(user("Hi", "u1"), id="c", headers=api.token("ann") if status == 403 else {})

    assert agent.ask(user(LARGE, "u2"), id="c").status_code == status
    assert max(masked) < 100


def test_a_large_request_counts_once(api, provider, masked):
    limit = {"max_requests": 5}
    agent = redacting(api, provider, rate_limit={"agent": limit, "user": limit})

    left = [agent.ask(text).headers["X-RateLimit-Remaining"] for text in (LARGE, LARGE, "Hi")]

    assert (left, max(masked)) == (["4", "3", "2"], len(LARGE))


def test_only_one_huge_request_is_masked_at_a_time(api, provider, monkeypatch):
    monkeypatch.setattr(large_requests, "HUGE", large_requests.LARGE)
    agent, mask, meanwhile = redacting(api, provider), personal.masked, []

    def mask_while_others_ask(text, *rest):
        if len(text) > 100 and not meanwhile:
            meanwhile.extend([agent.ask(LARGE).status_code, agent.ask("Hi").status_code])
        return mask(text, *rest)

    monkeypatch.setattr(personal, "masked", mask_while_others_ask)

    assert [agent.ask(LARGE).status_code for _ in range(2)] == [200, 200]
    assert meanwhile == [429, 200]
