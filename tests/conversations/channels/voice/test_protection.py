"""A parameter that protects something is honoured, or refused by name."""

import json
import time

import httpx2
import pytest

from conversations.channels.voice import assemblyai_engine
from dashboard.outbound.addresses import ForbiddenAddress
from tests.support.http import ADMIN_KEY, ok
from tests.support.speech import chunks_of, exchange, finals, open_stream, silence, spoken

pytestmark = pytest.mark.database_independent


def update(**settings):
    return {"type": "UpdateConfiguration", **settings}


def test_what_the_local_engine_cannot_honour_is_refused_by_name(speech):
    for name, query, sent in [
        ("redact_pii", {"redact_pii": "True"}, []),
        ("filter_profanity", {"filter_profanity": "true"}, []),
        ("redact_pii_policies", {"redact_pii_policies": '["person_name"]'}, []),
        ("redactPii", {"redactPii": "true"}, []),
        ("redact_pii_audio", {"redact_pii_audio": "true"}, []),
        ("redact_pii", {}, [update(redact_pii=True)]),
        ("filter_profanity", {}, [update(filter_profanity=True)]),
    ]:
        received, code = exchange(open_stream(speech, **query), *sent)

        assert (code, name in received[-1]["error"]) == (3006, True), name
    assert exchange(open_stream(speech, redact_pii="false", format_turns="true"))[1] == 1000


def test_partial_turns_can_be_withheld(speech):
    audio = chunks_of(spoken("I would like to know where my order is.") + silence(1.5))

    received, _ = exchange(open_stream(speech, include_partial_turns="false"), *audio)

    assert [message for message in received if message["type"] == "Turn"] == finals(received) != []


def test_assemblyai_is_asked_to_redact(server, assemblyai):
    asked = {
        "redact_pii": "true",
        "redact_pii_policies": '["person_name"]',
        "redact_pii_sub": "entity_name",
        "filter_profanity": "true",
        "include_partial_turns": "false",
    }

    assert exchange(open_stream(server, **asked), update(filter_profanity=False))[1] == 1000
    assert asked.items() <= assemblyai.queries[0].items()
    assert assemblyai.received[0] == update(filter_profanity=False)


def test_a_stream_ends_at_the_limits_that_were_asked_for(server, assemblyai):
    def token():
        url = f"{server}/voice/v3/token?max_session_duration_seconds=60"
        return ok(httpx2.get(url, headers={"Authorization": ADMIN_KEY}))["token"]

    received, code = exchange(open_stream(server, "", token=token()), *chunks_of(silence(61)))
    assert (received[0]["expires_at"] <= time.time() + 60, code) == (True, 3008)
    assert exchange(open_stream(server, "", token=token() + "0"))[1] == 1008

    with open_stream(server, inactivity_timeout=1) as idle:
        _, error = (json.loads(idle.recv(20)) for _ in range(2))
    assert "inactivity_timeout" in error["error"]


def test_the_key_is_not_sent_when_the_socket_reached_a_forbidden_address(
    server, assemblyai, monkeypatch
):
    def forbid(_host):
        raise ForbiddenAddress

    monkeypatch.setattr(assemblyai_engine, "check_host", forbid)

    assert (exchange(open_stream(server))[1], assemblyai.queries) == (3005, [])
