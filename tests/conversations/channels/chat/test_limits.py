"""What a caller with no key can make the server do."""

import base64
import json
import re
import resource
from pathlib import Path

import pytest

from conversations.answering.turns.models import RateWindow
from tests.support.chat import CHAT, Guest, frames, new_id
from tests.support.http import ok

ROUTES = ("history", "send", "vote", "waiting", "delete", "events")
MB = 2**20


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


def bytes_of(process, name):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s+(\d+) kB", status)[1]) * 1024


@pytest.mark.database_independent
def test_the_largest_requests_are_refused_under_a_cap_on_memory(installation, model):
    server = installation.serve()
    guest = Guest(server.api.agent(server.api.provider(model), config=CHAT))
    guest.say("Hi")
    cap, before = bytes_of(server, "VmSize") + 500 * MB, bytes_of(server, "VmHWM")
    resource.prlimit(server.pid, resource.RLIMIT_AS, (cap, cap))

    for hostile in [
        {"decisions": {f"{n:x}": 0 for n in range(380_000)}},
        {"carried": [0] * 2_000_000},
        {"carried": ["x" * 2000] * 2000},
        {"context": [[]] * 1_300_000},
        {"unknown": [{}] * 1_300_000, "text": "x" * 4001},
    ]:
        body = {"conversation": guest.conversation, "id": new_id(), "text": "Hi", **hostile}
        raw = json.dumps(body, separators=(",", ":"))
        assert len(raw) < 4 * MB
        assert [guest.post(route, content=raw).status_code for route in ROUTES] == [413] * 6

    assert bytes_of(server, "VmHWM") - before < 100 * MB
    assert "Hello there." in guest.say("Still there?")


def test_each_limit_refuses_by_name_and_the_largest_message_passes(agent):
    guest = Guest(agent)

    def refusal(status, **body):
        return ok(guest.do("send", id=new_id(), text="Hi", **body), status)

    assert "at most 100" in refusal(422, decisions={str(n): True for n in range(101)})["detail"]
    assert len(refusal(422, decisions={"x" * 100_000: True})["detail"]) <= 500
    assert re.search("at most 2,?000", refusal(422, carried=[""] * 2001)["detail"])
    assert "chat is full" in refusal(413, carried=["x" * 2_000_001])["message"]
    nested = base64.urlsafe_b64encode(b"[" * 5400).decode()
    for token in ("x" * 8001, f"{nested}.e30.e30"):
        ok(Guest(agent, {"X-Algolia-Secure-User-Token": token}).do("history"), 401)
    context = {str(n): "," * 1000 for n in range(4)}
    assert "Hello there." in guest.say("," * 4000, context=context, carried=["x"] * 2000)


def test_requests_that_are_refused_or_only_read_are_counted_too(agent):
    guest = Guest(agent)
    ok(guest.do("history"), 404)
    RateWindow.objects.update(requests=299)

    ok(guest.do("send"), 400)

    assert [guest.post(route, content="{").status_code for route in ROUTES] == [429] * 6
    ok(Guest(agent, local_address="127.0.0.3").do("history"), 404)


def test_a_carried_message_cannot_be_multiplied(api, agent, model):
    ok(api.patch("/configuration", json={"maxRetentionDays": 0}))
    guest = Guest(agent)
    opening = frames(guest.do("send", id=new_id(), text="Once").text)[0][1]

    guest.say("Again", carried=re.findall(r'data-carried="([^"]+)"', opening) * 500)

    assert model.last.text.count("Once") == 1
