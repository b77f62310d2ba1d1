"""The requests that Algolia's guides make with curl, in our own words."""

import json
import subprocess

from tests.support import needs
from tests.support.http import user


def test_the_guides_requests_work_from_curl(api, agent, key_with):
    needs.program("curl", "curl")
    admin, search = (
        api.headers["X-Algolia-API-Key"],
        key_with("search").headers["X-Algolia-API-Key"],
    )
    token = api.token("ann")["X-Algolia-Secure-User-Token"]
    conversations, year = f"{agent.path}/conversations", "startDate=2024-01-01&endDate=2024-12-31"

    def status(method, path, key, body=None, token=None):
        headers = [
            "x-algolia-application-id: greenroom",
            f"x-algolia-api-key: {key}",
            "Content-Type: application/json",
        ]
        headers += [f"X-Algolia-Secure-User-Token: {token}"] if token else []
        command = [
            "curl",
            "-s",
            "-o",
            "/dev/null",
            "-w",
            "%{http_code}",
            "-X",
            method,
            f"{api.server}/agent-studio/1{path}",
        ]
        data = ["-d", json.dumps(body)] if body else []
        return int(
            subprocess.check_output([*command, *(f"-H{header}" for header in headers), *data])
        )

    limits = {"max_tokens": 900, "max_iterations": 9, "thread_depth": {"max_messages": 90}}
    for request, expected in [
        (("PATCH", "/configuration", admin, {"maxRetentionDays": 60}), 200),
        (("PATCH", agent.path, admin, {"instructions": "Help out."}), 200),
        (("PATCH", agent.path, admin, {"config": limits}), 200),
        (
            (
                "PATCH",
                agent.path,
                admin,
                {"config": {"rate_limit": {"agent": {"max_requests": 9, "window_seconds": 60}}}},
            ),
            200,
        ),
        (("POST", f"{agent.path}/publish", admin), 200),
        (
            (
                "POST",
                f"{agent.path}/completions",
                search,
                {"id": "a", "messages": [user("Hi", "m")]},
            ),
            200,
        ),
        (
            (
                "POST",
                f"{agent.path}/completions",
                search,
                {"id": "b", "messages": [user("Hi", "m")]},
                token,
            ),
            200,
        ),
        (("GET", conversations, admin), 200),
        (("GET", f"{conversations}/a", admin), 200),
        (("GET", conversations, search, None, token), 200),
        (("GET", f"{conversations}/b", search, None, token), 200),
        (("GET", f"{conversations}?page=1&limit=20&{year}", admin), 200),
        (("GET", f"{conversations}/export?{year}", admin), 200),
        (("DELETE", f"{conversations}?{year}", admin), 204),
        # A search key is public, so alone it reads nothing.
        (("GET", conversations, search), 403),
    ]:
        assert (request[:2], status(*request)) == (request[:2], expected)
