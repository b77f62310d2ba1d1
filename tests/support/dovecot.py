"""A real IMAP server, whose one user signs in with a password or with the OAuth provider's token."""

import grp
import os
import pwd
import secrets
import shutil
import socket
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from email.utils import format_datetime

import pytest
from django.utils import timezone
from imapclient import IMAPClient

from tests.support import needs
from tests.support.mail import ANSWERS
from tests.support.mail_accounts import USER
from tests.support.services import Service, free_port

PASSWORD = 'an "app" pässword'
MAILBOXES = "/settings/email/mailboxes/"
_CONFIG = """
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
protocols = imap
listen = 127.0.0.1
default_internal_user = {internal.pw_name}
default_internal_group = {group}
default_login_user = {login.pw_name}
first_valid_uid = 1
ssl_cert = <{certificate[0]}
ssl_key = <{certificate[1]}
auth_mechanisms = plain xoauth2
auth_failure_delay = 0
mail_location = maildir:~/Maildir
mail_fsync = never
passdb {{
  driver = oauth2
  mechanisms = xoauth2
  args = {folder}/oauth2.conf
}}
passdb {{
  driver = passwd-file
  mechanisms = plain
  args = {folder}/passwd
}}
userdb {{
  driver = static
  args = uid={internal.pw_uid} gid={internal.pw_gid} home={folder}/mail allow_all_users=yes
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  service_count = 0
  inet_listener imap {{
    port = {port}
  }}
  inet_listener imaps {{
    port = {tls_port}
  }}
}}
"""
_OAUTH = """
introspection_url = {url}/introspect
introspection_mode = post
active_attribute = active
active_value = true
"""


class Dovecot(Service):
    def __init__(self, certificate, oauth_url):
        program = needs.program("Dovecot", "dovecot", "/usr/sbin/dovecot")
        super().__init__()
        self.tls_port, self.command = free_port(), [program, "-F", "-c", self.folder / "config"]
        while self.tls_port == self.port:
            self.tls_port = free_port()
        internal = login = pwd.getpwuid(os.geteuid())
        (self.folder / "mail").mkdir()
        if internal.pw_uid == 0:  # It reads no mail as root.
            internal, login = pwd.getpwnam("dovecot"), pwd.getpwnam("dovenull")
            self.folder.chmod(0o755)
            shutil.chown(self.folder / "mail", "dovecot")
        users = {"internal": internal, "login": login, "group": grp.getgrgid(internal.pw_gid)[0]}
        for name, text in {
            "config": _CONFIG.format(certificate=certificate, **users, **vars(self)),
            "oauth2.conf": _OAUTH.format(url=oauth_url),
            "passwd": f"{USER}:{{PLAIN}}{PASSWORD}::::::nodelay\n",
        }.items():
            (self.folder / name).write_text(text, encoding="utf-8")
            (self.folder / name).chmod(0o644)

    def answers(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 30) as probe:
            return any(b"ready" in line for line in probe.makefile("rb"))
        return False

    @contextmanager
    def signed_in(self):
        with IMAPClient("127.0.0.1", self.port, ssl=False, timeout=60) as client:
            client.plain_login(USER, PASSWORD)
            yield client


class Folder:
    """A new folder, and what its owner does with it in a mail program."""

    def __init__(self, dovecot, client):
        self.dovecot, self.client = dovecot, client
        self.name = f"Süd {secrets.token_hex(4)}"
        client.create_folder(self.name)

    def deliver(self, subject, ago=None, flags=(), written_ago=None, raw=None, text="Help?"):
        """Each subject has a sender of its own."""
        mail, now = EmailMessage(), timezone.now()
        mail["From"], mail["To"], mail["Subject"] = f"{subject}@example.com", USER, subject
        mail["Date"] = format_datetime(now - (written_ago or ago or now - now))
        mail["Message-ID"] = f"<{subject}@example.com>"
        mail.set_content(text)
        self.client.append(self.name, raw or mail.as_bytes(), flags, now - ago if ago else None)

    def subjects(self, *criteria):
        self.client.select_folder(self.name, readonly=True)
        found = self.client.fetch(self.client.search(criteria or "ALL"), "ENVELOPE")
        self.client.unselect_folder()
        return [(each[b"ENVELOPE"].subject or b"").decode() for each in found.values()]

    def remove(self, subject):
        self.client.select_folder(self.name)
        self.client.delete_messages(self.client.search(["SUBJECT", subject]))
        self.client.close_folder()

    def renumber(self):
        """Empties it, and gives it a new UIDVALIDITY."""
        self.client.delete_folder(self.name)
        self.client.create_folder(self.name)

    def form(self, agent=None, **fields):
        form = {"host": "127.0.0.1", "port": self.dovecot.port, "security": "none", "user": USER}
        form |= {"sign_in": "password", "password": PASSWORD, "folder": self.name}
        return form | ({"agent": agent.id} if agent else {}) | fields

    def give_to(self, agent, admin, **fields):
        """Turns email on, and adds this folder as the agent's mailbox."""
        agent.publish(config=ANSWERS)
        added = admin.submit(f"{MAILBOXES}new/other/", self.form(agent, **fields))
        assert added.is_redirect, added.text


@pytest.fixture(scope="session")
def dovecot(certificate, _oauth_provider):
    with Dovecot(certificate, _oauth_provider.url) as running:
        yield running


@pytest.fixture
def folder(dovecot):
    with dovecot.signed_in() as client:
        yield Folder(dovecot, client)
