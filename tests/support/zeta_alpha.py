"""Requests in Zeta Alpha's format."""

import requests

from tests.support.http import ADMIN_KEY


def zeta(agent, *conversation, to="response", headers=None, **body):
    conversation = [
        {"sender": "user", "content": m} if isinstance(m, str) else m for m in conversation
    ]
    return requests.post(
        f"{agent.api.server}/v0/service/chat/{to}?tenant=any",
        headers={"X-Auth": ADMIN_KEY, **(headers or {})},
        json={"agent_identifier": "my_agent", "conversation": conversation, **body},
        stream=to == "stream",
    )


def answer_of(response):
    assert response.status_code == 201, response.text
    return response.json()["conversation"][-1]
