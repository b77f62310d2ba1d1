"""The job that hands a mailbox's new mail to `receiving`.

It follows UIDs, because people change the Seen flag. Its place moves on only once a mail is stored,
and a mail that is handed over twice is kept once, so a crash loses nothing.
"""

import logging
import time
from datetime import datetime, timedelta

from django.db import InterfaceError, OperationalError, ProgrammingError, connection
from django.utils import timezone

from conversations.channels.email import receiving
from conversations.channels.email.mailbox import imap, schedule
from conversations.channels.email.mailbox.models import OLDEST, Mailbox
from conversations.channels.email.models import Why
from dashboard.errors import Conflict, DiskFull, Refusal, ServerError, is_disk_full
from dashboard.jobs.models import Job, Superseded, stopping

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
# After so many failed readings in a row, a mail that the server does not hand over is suspected.
PATIENCE = 5
# After so long, other mailboxes get their turn.
_TURN_SECONDS = 30
# Providers lock an account that keeps failing to sign in.
_LONGEST_WAIT = timedelta(minutes=5)
# By how much the server's clock may differ from ours.
_SKEW = timedelta(minutes=10)
# Other mail that became no message may be a customer's, so it stays unread.
_NEEDS_NOBODY = {"", Why.BOUNCE, Why.AUTOMATIC_REPLY, Why.REPORT, Why.OWN}


class _Stale(Exception):
    """The mailbox has been changed, removed or paused since this reading began."""


def run(job: Job) -> None:
    mailbox = schedule.mailboxes().filter(pk=job.data["mailbox"]).first()
    if mailbox is None or schedule.why_paused(mailbox):
        return
    try:
        with imap.opened(mailbox) as folder:
            _Reading(mailbox, folder, job).read()
    except _Stale:
        return
    except Refusal as refusal:
        _note_failure(mailbox, refusal.message)
    except (Superseded, OperationalError, InterfaceError):
        raise
    except Exception as error:
        logger.exception("A mailbox could not be read")
        _note_failure(mailbox, (DiskFull() if is_disk_full(error) else ServerError()).message)


def _note_failure(mailbox: Mailbox, problem: str) -> None:
    wait = min(schedule.EVERY * 2 ** min(mailbox.failures, 10), _LONGEST_WAIT)
    mailbox.change(
        problem=problem[:500], failures=mailbox.failures + 1, next_read_at=timezone.now() + wait
    )


class _Reading:
    def __init__(self, mailbox: Mailbox, folder: imap.Folder, job: Job) -> None:
        self.mailbox, self.folder, self.job = mailbox, folder, job
        self.began_at = timezone.now()

    @property
    def _since(self) -> datetime:
        # A server's times have no fraction of a second.
        return max(self.mailbox.begins_at, self.began_at - OLDEST).replace(microsecond=0)

    def _save(self, **fields: object) -> None:
        if not self.mailbox.change(**fields):
            raise _Stale

    def read(self) -> None:
        if self.folder.validity != self.mailbox.uid_validity:
            self._find_the_start()
        outcome = "caught_up_at" if self._read_for_a_turn() else "next_read_at"
        self._save(read_at=timezone.now(), failures=0, problem="", **{outcome: self.began_at})

    def _find_the_start(self) -> None:
        """At first, and when the server has numbered its mail anew, only times can tell."""
        mailbox, highest = self.mailbox, self.folder.highest_uid()
        if mailbox.caught_up_at:
            mailbox.begins_at = max(mailbox.begins_at, mailbox.caught_up_at - _SKEW)
        first = self.folder.first_uid_near(self._since)
        self._save(
            begins_at=mailbox.begins_at,
            uid_validity=self.folder.validity,
            found_up_to=highest,
            last_uid=min(first - 1, highest) if first else highest,
            attempts=0,
        )

    def _read_for_a_turn(self) -> bool:
        """Whether it came to the end."""
        deadline = time.monotonic() + _TURN_SECONDS
        while uids := self.folder.uids_after(self.mailbox.last_uid):
            # Someone may have moved years of mail into the folder, which is passed over in bulk.
            old = self.folder.long_before(self._since, uids)
            unread = self.folder.long_before(self._since, uids, "UNSEEN") if old else set()
            left = 0
            for uid in uids:
                if uid in old:
                    left += uid in unread and self._is_new(uid)
                    continue
                if uid - 1 > self.mailbox.last_uid:
                    # The attempts so far were at another mail, which people may have taken out.
                    self._move_to(uid - 1, left)
                self._move_to(uid, self._deal_with(uid))
                self.job.checkpoint(1)
                if time.monotonic() > deadline:
                    return False
                left = 0
            self._move_to(uids[-1], left)
        return True

    def _is_new(self, uid: int) -> bool:
        return uid > self.mailbox.found_up_to

    def _move_to(self, uid: int, left: int) -> None:
        count = {"left": self.mailbox.recently_left + left, "left_at": timezone.now()}
        self._save(last_uid=uid, attempts=0, **(count if left else {}))

    def _deal_with(self, uid: int) -> bool:
        """Whether people must be told that it is left to them."""
        if (earlier := self.mailbox.attempts) < MAX_ATTEMPTS:
            # Counted first, because the mail may kill this process.
            self._save(attempts=earlier + 1)
            try:
                return self._take(uid)
            except imap.Failed:
                if self.mailbox.failures < PATIENCE:
                    self._uncount(earlier)
                raise
            except Exception as error:
                if _is_no_fault_of_the_mail(error):
                    self._uncount(earlier)
                raise  # The next attempt waits for the next reading, in case the fault passes.
        self._save(failures=0)  # The next mail gets the same patience.
        return self._set_aside(uid, Why.UNREADABLE)

    def _take(self, uid: int) -> bool:
        summary = self.folder.summary(uid)
        if summary is None or summary.is_handled:
            return False
        if self._is_old(uid, summary):
            return self._is_new(uid) and not summary.is_seen
        if summary.size > receiving.MAX_BYTES:
            return self._set_aside(uid, Why.TOO_LARGE)
        if (raw := self.folder.raw(uid, receiving.MAX_BYTES + 1)) is None:
            return False
        if len(raw) > receiving.MAX_BYTES:
            return self._set_aside(uid, Why.TOO_LARGE)
        try:
            received = receiving.accept(self._still_wanted().agent, raw)
        except receiving.Unreadable:
            return self._set_aside(uid, Why.UNREADABLE)
        except Conflict:
            self._still_wanted()
            raise
        if received.why in _NEEDS_NOBODY:
            self.folder.mark_seen(uid)
        return False

    def _still_wanted(self) -> Mailbox:
        mailbox = schedule.mailboxes().filter(pk=self.mailbox.pk).first()
        if mailbox is None or schedule.why_paused(mailbox):
            raise _Stale
        return mailbox

    def _is_old(self, uid: int, summary: imap.Summary) -> bool:
        if summary.arrived_at and summary.arrived_at < self._since:
            return True
        # A move to another server can give all old mail a new time of arrival.
        if self._is_new(uid):
            written_at, since = summary.is_seen and summary.written_at, self.began_at - OLDEST
        else:
            written_at, since = summary.written_at, self._since
        return bool(written_at and written_at < since - timedelta(days=1))

    def _set_aside(self, uid: int, why: Why) -> bool:
        """It stays in the mailbox, unread."""
        key = f"mailbox {self.mailbox.pk} {self.folder.validity} {uid}"
        receiving.set_aside(self.mailbox.agent, key, why)
        return True

    def _uncount(self, attempts: int) -> None:
        """It waits for a database that is down, since nothing else can be done without one."""
        while True:
            try:
                self.mailbox.change(attempts=attempts)
            except (OperationalError, InterfaceError):
                connection.close()
                if stopping.wait(1):
                    raise
            else:
                return


def _is_no_fault_of_the_mail(error: Exception) -> bool:
    if isinstance(error, OperationalError):
        # PostgreSQL's class for a value that is past one of its limits.
        return not str(getattr(error.__cause__, "sqlstate", "")).startswith("54")
    return isinstance(error, OSError | InterfaceError | ProgrammingError | Superseded | _Stale)
