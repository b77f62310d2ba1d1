"""The address rule with an httpcore that has changed. Only a server on loopback is called."""

import pytest
from httpcore2._backends.anyio import AnyIOStream
from httpcore2._trace import Trace

from tests.support.receiver import add_webhook

pytestmark = pytest.mark.database_independent
STOPPED = "could not check which address it had connected to"


@pytest.fixture
def send_a_test(api, admin, receiver):
    page = f"/settings/webhooks/{add_webhook(api, receiver.url)['id']}/"

    def send():
        admin.submit(f"{page}test/")
        return admin.read(page)

    return send


@pytest.mark.parametrize(("old", "new"), [("connect_tcp", "open_tcp"), ("complete", "done")])
def test_nothing_is_sent_when_the_events_have_other_names(
    send_a_test, receiver, monkeypatch, old, new
):
    report = Trace.atrace
    monkeypatch.setattr(
        Trace, "atrace", lambda self, name, info: report(self, name.replace(old, new), info)
    )

    assert STOPPED in send_a_test()
    assert receiver.requests == []


def test_nothing_is_sent_when_the_socket_does_not_say_whom_it_reached(
    send_a_test, receiver, monkeypatch
):
    monkeypatch.setattr(AnyIOStream, "get_extra_info", lambda self, name: None)

    assert STOPPED in send_a_test()
    assert receiver.requests == []


def test_the_answer_is_refused_when_there_are_no_events(send_a_test, monkeypatch):
    async def silent(*_):
        pass

    monkeypatch.setattr(Trace, "atrace", silent)

    assert STOPPED in send_a_test()
