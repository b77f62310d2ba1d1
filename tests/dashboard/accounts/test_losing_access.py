"""What a member had open, or had taken, when they are deactivated or demoted."""

import json
import re
import threading

import pytest
from websockets.sync.client import connect

from conversations.models import Conversation
from conversations.records.privacy import sweep
from dashboard.members import Member
from dashboard.sign_in import watching
from tests.support.chat import CHAT, Following, Guest, new_id
from tests.support.http import words
from tests.support.inbox import run_jobs
from tests.support.receiver import add_webhook
from tests.support.single_sign_on import RULES, is_in

LOSSES = {
    "deactivated": lambda admin, member: change(admin, member, role=member.role),
    "demoted": lambda admin, member: change(admin, member, role="viewer", is_active="on"),
    "second factor": lambda admin, member: admin.submit(RULES, requires_second_factor="on"),
}


@pytest.fixture(autouse=True)
def _look_often(monkeypatch):
    monkeypatch.setattr(watching, "_LOOK_SECONDS", 0)


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


@pytest.fixture
def taken(agent, signed_in):
    """A visitor whose chat a reviewer has taken."""
    guest = Guest(agent)
    guest.say("Hi")
    guest.reviewer, guest.page = (
        signed_in("reviewer"),
        Conversation.objects.get().get_absolute_url(),
    )
    guest.reviewer.get("/conversations/waiting/?in_inbox=1")
    assert guest.reviewer.submit(f"{guest.page}handover/", action="take").status_code == 204
    return guest


def change(admin, member, **fields):
    assert admin.submit(f"/settings/members/{member.pk}/", **fields).status_code == 302


def chat_preview(agent, editor):
    given = re.search(r'pass="([^"]+)"', editor.get(f"{agent.path}/chat/").text)[1]
    return Guest(agent, {"X-Greenroom-Preview": given})


def test_reactivating_a_member_revives_no_session_or_preview(admin, agent, signed_in):
    editor = signed_in("editor")
    preview = chat_preview(agent, editor)

    change(admin, editor.member, role="editor")
    change(admin, editor.member, role="editor", is_active="on")

    assert (is_in(editor), preview.do("history").status_code) == (False, 401)


def test_requiring_a_second_factor_ends_the_preview_of_the_admin_who_has_none(admin, agent):
    preview = chat_preview(agent, admin)

    admin.submit(RULES, requires_second_factor="on")

    assert preview.do("history").status_code == 401


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("kind", ["editor", "chat page"])
def test_a_preview_stops_in_mid_answer(admin, agent, model, signed_in, loss, kind):
    editor, go_on = signed_in("editor"), threading.Event()
    model.will("Before. ", go_on, "Afterwards.")
    if kind == "editor":
        form = {"message": "Hi", "csrfmiddlewaretoken": editor.cookies["csrftoken"]}
        asking = editor.stream("POST", f"{agent.path}/preview/send/", data=form)
    else:
        body = {"conversation": new_id(), "id": new_id(), "text": "Hi"}
        asking = chat_preview(agent, editor).stream("POST", "send", json=body)

    with asking as response:
        text = response.iter_text()
        assert any("Before" in each for each in text)
        LOSSES[loss](admin, editor.member)
        go_on.set()

        assert "Afterwards" not in "".join(text)


def test_the_previews_microphone_is_closed(server, admin, agent, signed_in, assemblyai):
    editor = signed_in("editor")
    path = editor.submit(f"{agent.path}/preview/listen/").json()["path"]

    with connect(f"{server.replace('http', 'ws')}{path}&sample_rate=16000", proxy=None) as stream:
        assert json.loads(stream.recv(20))["type"] == "Begin"
        change(admin, editor.member, role="editor")

        assert "preview has expired" in json.loads(stream.recv(20))["error"]


@pytest.mark.parametrize("now", [{"role": "reviewer"}, {"role": "editor", "is_active": "on"}])
def test_a_taken_chat_goes_back_to_the_queue(api, admin, taken, receiver, now):
    add_webhook(api, receiver.url, "handover.requested")

    with Following(taken, "POST", "events", json={"conversation": taken.conversation}) as events:
        assert events.next()[1]["state"] == "active"
        change(admin, taken.reviewer.member, **now)
        told = events.next()[1]
    run_jobs()

    assert (told["state"], told["available"], len(receiver.requests)) == ("waiting", False, 1)
    assert Conversation.objects.get().assignee is None
    assert admin.submit(f"{taken.page}handover/", action="reply", text="Hello").status_code == 204


def test_a_chat_that_is_passed_to_someone_who_cannot_reply_waits(admin, taken, signed_in):
    admin.submit(f"{taken.page}review/", assignee=signed_in("editor").member.pk)

    assert admin.get("/conversations/waiting/").json()["waiting"] == 1


def test_the_sweep_frees_a_chat_that_was_already_stranded(admin, taken):
    Member.objects.filter(role="reviewer").update(is_active=False)

    sweep.start(actor="test")
    run_jobs()

    assert admin.submit(f"{taken.page}handover/", action="take").status_code == 204


@pytest.mark.parametrize("loss", ["deactivated", "demoted"])
def test_an_assignee_without_access_is_shown_alike_everywhere(admin, taken, loss):
    member, shown = taken.reviewer.member, "reviewer@example.com (no access)"
    taken.reviewer.submit(f"{taken.page}handover/", action="closed")

    LOSSES[loss](admin, member)

    inbox = admin.get("/conversations/", params={"assignee": member.pk})
    assert f"Assignee: {shown}" in words(inbox)
    assert f"</svg>{shown}</span>" in inbox.text
    assert f"selected disabled>{shown}<" in admin.get(taken.page).text
