from datetime import timedelta

from django.db import models
from django.utils import timezone

from agents.models import Agent
from dashboard.mail.account import Account

# Older mail is never answered, however long reading had stopped.
OLDEST = timedelta(days=5)
# For so long, the team is told of mail that was left in the mailbox.
_TOLD_FOR = timedelta(days=2)
# Longer than any wait between two readings.
_OVERDUE = timedelta(minutes=10)


class Mailbox(Account):
    """An IMAP folder that an agent answers, and how far it has been read."""

    PROTOCOL = "imap"

    agent = models.OneToOneField(Agent, models.CASCADE, related_name="+")
    folder = models.CharField(max_length=255, default="INBOX")
    # A reading stops writing here once an admin has changed the mailbox under it.
    changed_at = models.DateTimeField(default=timezone.now)

    # Mail that arrived earlier is left to people.
    begins_at = models.DateTimeField(default=timezone.now)
    # UIDs mean something only while the folder's UIDVALIDITY stays the same. Null at first.
    uid_validity = models.BigIntegerField(null=True)
    # The highest UID that the folder had when that UIDVALIDITY was first seen.
    found_up_to = models.BigIntegerField(default=0)
    last_uid = models.BigIntegerField(default=0)
    # How often the mail whose UID is `last_uid + 1` has been begun.
    attempts = models.PositiveSmallIntegerField(default=0)
    # All that had arrived by then has been dealt with.
    caught_up_at = models.DateTimeField(null=True)

    next_read_at = models.DateTimeField(default=timezone.now)
    # The last time that reading worked, and the last time that it was not wanted.
    read_at = models.DateTimeField(null=True)
    paused_at = models.DateTimeField(null=True)
    # Readings that have failed in a row, and why the last one did.
    failures = models.PositiveIntegerField(default=0)
    problem = models.CharField(max_length=500, blank=True)
    # Unread mail that was too old, too large or unreadable, and when the last was found.
    left = models.PositiveIntegerField(default=0)
    left_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name_plural = "mailboxes"

    def __str__(self) -> str:
        return f"the mailbox of “{self.agent}”"

    @property
    def recently_left(self) -> int:
        return self.left if self.left_at and self.left_at > timezone.now() - _TOLD_FOR else 0

    @property
    def is_overdue(self) -> bool:
        moments = filter(None, (self.changed_at, self.read_at, self.paused_at))
        return max(moments) < timezone.now() - _OVERDUE

    def change(self, **fields: object) -> bool:
        """Whether it is still there, as an admin had set it when it was loaded."""
        as_loaded = Mailbox.objects.filter(pk=self.pk, changed_at=self.changed_at)
        is_changed = bool(as_loaded.update(**fields))
        vars(self).update(fields)
        return is_changed

    def try_again_now(self) -> None:
        Mailbox.objects.filter(pk=self.pk).update(next_read_at=timezone.now())
