"""Reading a real IMAP server's mail."""

import asyncio
import socket
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.db.models import F
from django.utils import timezone

from conversations.channels.email import receiving
from conversations.channels.email.mailbox import fetching, imap, schedule
from conversations.channels.email.mailbox.models import Mailbox
from conversations.channels.email.models import Received
from conversations.models import Conversation
from dashboard.jobs import running
from dashboard.jobs.embedded import running_jobs
from dashboard.jobs.models import Job
from dashboard.storage.encryption import MASK
from tests.support.dovecot import MAILBOXES, Folder
from tests.support.http import eventually, ok, words
from tests.support.inbox import on_a_thread
from tests.support.mail import SENDER, Smtp, letter, send_due
from tests.support.mail_accounts import USER, consent
from tests.support.processes import DATABASE, rows
from tests.support.services import free_port

DAY, HOUR = timedelta(days=1), timedelta(hours=1)


class Killed(BaseException):
    """Like a kill, it lets nothing more be written."""


def poll():
    """Reads the mailboxes as the schedule does, and leaves the answering for later."""
    Mailbox.objects.update(next_read_at=timezone.now())
    on_a_thread(schedule.start)
    jobs = Job.objects.filter(kind=schedule.KIND, finished_at=None)
    jobs.update(lease_until=timezone.now())
    for pk in jobs.values_list("pk", flat=True):
        on_a_thread(running.run, pk)


def taken():
    poll()
    return list(Conversation.objects.order_by("pk").values_list("title", flat=True))


def pass_time(time):
    times = ("begins_at", "changed_at", "read_at", "caught_up_at", "paused_at", "left_at")
    Mailbox.objects.update(**{name: F(name) - time for name in times})


def page_of(part=""):
    return f"{MAILBOXES}{Mailbox.objects.get().pk}/{part}"


def test_only_new_mail_is_answered_and_each_once(admin, agent, folder, smtp):
    folder.deliver("ancient", ago=900 * DAY)
    folder.deliver("earlier", ago=HOUR)
    folder.give_to(agent, admin)
    assert "Not read yet" in admin.read(MAILBOXES)
    folder.deliver("first")
    assert taken() == ["first"]

    folder.deliver("opened", flags=[r"\Seen"])
    folder.deliver("answered", flags=[r"\Answered"])
    folder.deliver("archived", ago=30 * DAY)
    folder.deliver("first")
    folder.deliver("wrongclock", written_ago=400 * DAY)
    assert taken() == ["first", "opened", "wrongclock"]
    send_due()
    assert [len(smtp.to(f"{name}@example.com")) for name in taken()] == [1, 1, 1]
    assert folder.subjects("UNSEEN") == ["ancient", "earlier", "answered", "archived"]
    assert len(folder.subjects()) == 8
    page = admin.read(MAILBOXES)
    assert "Working" in page
    assert f"1 mail in {USER} was too old" in page

    # The server always lists its last mail, which would bring back a deleted conversation.
    ok(agent.api.delete(f"{agent.path}/conversations?startDate=2000-01-01"))
    send_due()
    assert taken() == []
    assert Job.objects.filter(kind=schedule.KIND).count() == 1

    # The folder is restored with other UIDs. Some of its mail seems to have just arrived.
    pass_time(2 * DAY)
    Mailbox.objects.update(caught_up_at=timezone.now() - HOUR)
    folder.renumber()
    folder.deliver("meanwhile", ago=HOUR / 2)
    folder.deliver("done", ago=2 * HOUR)
    folder.deliver("migrated", written_ago=20 * DAY)
    assert taken() == ["meanwhile"]
    folder.deliver("afterwards")
    assert taken() == ["meanwhile", "afterwards"]

    copy = admin.submit(f"{agent.path}/duplicate/")
    assert (copy.is_redirect, Mailbox.objects.count()) == (True, 1)
    ok(agent.api.delete(agent.path))
    assert not Mailbox.objects.exists()


def test_mail_that_piles_up_is_left_to_people(admin, signed_in, agent, folder):
    reviewer = signed_in("reviewer")
    folder.give_to(agent, admin)
    poll()
    pass_time(30 * DAY)
    assert f"New mail in {USER} is not reaching" in reviewer.read("/conversations/")
    folder.deliver("weeks", ago=14 * DAY)
    folder.deliver("sixdays", ago=5.5 * DAY)
    folder.deliver("weekend", ago=3 * DAY)
    assert taken() == ["weekend"]
    page = reviewer.read("/conversations/")
    assert (f"2 mails in {USER} were too old" in page, "not reaching" in page) == (True, False)
    assert USER not in signed_in("viewer").read("/")

    agent.publish(config={"email": {"enabled": False}})
    folder.deliver("byhand", ago=3 * HOUR)
    folder.deliver("recent")
    assert taken() == ["weekend"]
    assert "Email is off in the agent's live version" in admin.read(MAILBOXES)
    agent.publish(config={"email": {"enabled": True}})
    assert taken() == ["weekend", "recent"]

    ok(agent.api.patch("/configuration", json={"maxRetentionDays": 0}))
    folder.deliver("private")
    poll()
    assert "Privacy mode is on" in admin.read(MAILBOXES)
    assert folder.subjects("UNSEEN") == ["weeks", "sixdays", "byhand", "private"]


def test_one_bad_mail_blocks_nothing_and_an_outage_loses_nothing(admin, agent, folder, monkeypatch):
    accept, raw_of, tried = receiving.accept, imap.Folder.raw, []

    def faulty(agent, raw):
        tried.append(name := raw.partition(b"@")[0].removeprefix(b"From: ").decode("latin-1"))
        if name == "outage" and tried.count(name) <= 2 * fetching.MAX_ATTEMPTS:
            raise OperationalError
        if name in {"bug", "deadly"}:
            raise {"bug": KeyError, "deadly": Killed}[name]
        received = accept(agent, raw)
        if name == "stored" and tried.count(name) == 1:
            raise Killed
        return received

    def withheld(self, uid, at_most):
        if b"withheld" in (raw := raw_of(self, uid, at_most)):
            raise imap.Failed("The server refused a command.")
        return raw

    monkeypatch.setattr(receiving, "accept", faulty)
    monkeypatch.setattr(imap.Folder, "raw", withheld)
    monkeypatch.setattr(receiving, "MAX_BYTES", 2000)
    folder.give_to(agent, admin)
    folder.deliver("huge", text="Long. " * 400)
    folder.deliver("picture", raw=b"\x89PNG\r\n\x1a\n")
    folder.deliver("listed", raw=letter(List_Id="<help.shop.example>").as_bytes())
    for name in ("bug", "deadly", "stored", "outage", "withheld", "last"):
        folder.deliver(name)

    for _ in range(30):
        try:
            if "last" in taken():
                break
        except Killed:
            continue

    assert taken() == ["stored", "outage", "last"] == folder.subjects("SEEN")
    assert [tried.count(name) for name in ("huge", "bug", "deadly", "stored")] == [0, 3, 3, 2]
    set_aside = Received.objects.exclude(why="").order_by("pk").values_list("why", flat=True)
    assert list(set_aside) == ["too_large", "unreadable", "list", *["unreadable"] * 3]
    assert f"5 mails in {USER} were" in admin.read("/")


def test_a_mail_is_not_blamed_for_the_attempts_at_another(admin, agent, folder, monkeypatch):
    folder.give_to(agent, admin)
    poll()
    folder.deliver("bug")
    folder.deliver("sound")
    with monkeypatch.context() as patch:
        patch.setattr(receiving, "accept", lambda *_: 1 / 0)
        for _ in range(fetching.MAX_ATTEMPTS):
            poll()

    folder.remove("bug")

    assert taken() == ["sound"]


def test_a_mailbox_that_does_not_work_says_why(
    admin, signed_in, agent, provider, folder, trusted, monkeypatch
):
    def cause(**fields):
        assert admin.submit(page_of(), folder.form(**fields)).is_redirect
        return words(admin.submit(page_of("test/")))

    folder.give_to(agent, admin)
    folder.deliver("waiting")
    tls = {"security": "tls", "port": folder.dovecot.tls_port}
    assert "pässword" not in admin.get(page_of()).text + str(Mailbox.objects.values()[0])
    assert "enter this again" in words(admin.submit(page_of(), folder.form(password=MASK, **tls)))
    twice = admin.submit(f"{MAILBOXES}new/other/", folder.form(agent.api.agent(provider)))
    assert "each mail would be answered twice" in words(twice)

    assert "found 1 mail in Süd" in cause(**tls)
    assert "The test passed" in cause(security="starttls")
    assert "Check that the encryption suits the port" in cause(security="tls")
    assert "Nothing answers on that port" in cause(port=free_port())
    monkeypatch.delenv("SSL_CERT_FILE")
    assert "certificate is not trusted" in cause(**tls)
    assert "certificate is not trusted" in cause(security="starttls")
    assert "refused the sign-in: [AUTHENTICATIONFAILED]" in cause(password="wrong")

    reviewer = signed_in("reviewer")
    assert taken() == taken() == []
    assert "Not working" in (page := admin.read(MAILBOXES))
    assert "refused the sign-in" in page
    assert "not reaching “Helper”" in reviewer.read(f"{MAILBOXES}notices/")
    assert Mailbox.objects.get().next_read_at > timezone.now() + schedule.EVERY

    assert "The test passed" in cause()
    assert taken() == ["waiting"]
    assert "not reaching" not in reviewer.read("/conversations/")
    assert "“Nowhere” could not be opened: Mailbox doesn't exist" in cause(folder="Nowhere")
    admin.submit(page_of("remove/"))
    assert "removed the mailbox of “Helper”" in admin.read("/settings/audit/")


def test_a_silent_server_holds_up_no_other_mailbox(admin, agent, provider, folder, monkeypatch):
    monkeypatch.setattr(imap, "TIMEOUT_SECONDS", 300)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        slow = agent.api.agent(provider)
        Folder(folder.dovecot, folder.client).give_to(slow, admin, port=port)
        folder.give_to(agent, admin)
        folder.deliver("prompt")
        on_a_thread(schedule.start)
        with running_jobs(urgent_only=True), silent.accept()[0]:
            eventually(Conversation.objects.exists, 60)
            assert not Mailbox.objects.get(port=port).problem

        monkeypatch.setattr(imap, "LONGEST_SECONDS", 0.1)
        tested = admin.submit(f"{MAILBOXES}{Mailbox.objects.get(port=port).pk}/test/")
        assert "It broke off" in words(tested)


def test_a_mailbox_signs_in_by_oauth_and_loses_no_mail_when_that_ends(admin, agent, folder, oauth):
    oauth.lifetime = 60  # So short that each reading needs a new token.
    folder.give_to(agent, admin, **oauth.form)
    folder.deliver("first")
    assert taken() == []
    admin.get(consent(admin, page_of("connect/")))
    assert taken() == taken() == ["first"]
    assert oauth.grants == ["authorization_code", "refresh_token", "refresh_token"]

    oauth.refresh_tokens.clear()
    folder.deliver("second")
    assert taken() == taken() == ["first"]
    assert len(oauth.grants) == 4
    assert "An admin must connect again" in admin.read(MAILBOXES)

    oauth.lifetime = 3600
    admin.get(consent(admin, page_of("connect/")))
    oauth.access_tokens.clear()
    assert "refused the sign-in" in words(admin.submit(page_of("test/")))
    assert taken() == ["first", "second"]


def test_settings_count_unsent_mail_without_naming_anyone(admin, agent, folder, smtp):
    smtp.refusals["ann@example.com"] = "550 5.1.1 ann is unknown"
    smtp.refusals["bob@example.com"] = "550 <bob@example.com>: no such user"
    smtp.refusals["cy@example.com"] = "451 Try cy later"
    folder.give_to(agent, admin)
    for name in ("ann", "bob", "cy"):
        folder.deliver(name)
    poll()
    send_due()

    listed = admin.read("/settings/email/").partition("Emails ")[2].partition(" Waiting mail")[0]
    refused = "The mail server refused the address"
    assert listed == f"{refused} (550). Failed 2 {refused} (451). Waiting 1"

    smtp.refusals.clear()
    admin.submit("/settings/email/server/test/", to="admin@example.com")
    send_due(after=timedelta(0))
    assert len(smtp.to("cy@example.com")) == 1


class Stalling(Smtp):
    """It never takes the first mail, and keeps its sender waiting."""

    stalled = None

    async def handle_DATA(self, server, session, envelope):
        if self.stalled is None:
            self.stalled = envelope.original_content.decode()
            await asyncio.Event().wait()
        return await super().handle_DATA(server, session, envelope)


@pytest.mark.database_independent
def test_kills_lose_no_mail_and_each_is_answered_once(installation, model, folder):
    def kill(server):
        installation.kill(server)
        assert "ann@example.com" not in server.output()
        installation.processes.remove(server)  # The next may then be a fork, which starts sooner.
        # In place of waiting half a minute.
        with closing(sqlite3.connect(installation.data / DATABASE)) as database, database:
            database.execute("UPDATE conversations_mailbox SET next_read_at = changed_at")

    names = ["ann", "bob", "cy"]
    with Stalling() as smtp:
        installation.environment |= {
            "GREENROOM_JOB_LEASE": "2",
            "GREENROOM_EMAIL_URL": smtp.url,
            "GREENROOM_EMAIL_FROM": SENDER,
        }
        server = installation.serve()
        agent = server.api.agent(server.api.provider(model))
        model.will(never := threading.Event())
        for name in names[:2]:
            folder.deliver(name, ago=-HOUR)  # It counts as new when it is first read.
        folder.give_to(agent, installation.admin())

        eventually(lambda: model.requests and folder.subjects("SEEN"), 60)
        kill(server)
        never.set()
        assert smtp.stalled is None

        folder.deliver("cy")
        server = installation.serve()
        eventually(lambda: smtp.stalled, 60)
        kill(server)
        assert smtp.received == []

        installation.serve()
        states = "SELECT state FROM conversations_mail"
        eventually(lambda: rows(installation, states) == ["sent"] * len(names), 90)

    assert sorted(mail["In-Reply-To"] for mail in smtp.received) == [
        f"<{name}@example.com>" for name in names
    ]
    assert all("Hello there." in mail.text for mail in smtp.received)
    # Had the server taken the stalled mail after all, its ID would mark the second as a copy.
    assert sum(mail["Message-ID"] in smtp.stalled for mail in smtp.received) == 1
    assert len(rows(installation, "SELECT id FROM conversations_conversation")) == len(names)
