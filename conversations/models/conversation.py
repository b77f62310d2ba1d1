from datetime import datetime, timedelta
from functools import cached_property
from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Case, Count, Exists, F, OuterRef, Q, When
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils import timezone

from agents.models import Agent
from conversations.models import traffic
from conversations.models.states import (
    UNHELPED,
    WITH_PEOPLE,
    Analysis,
    Handover,
    HandoverCause,
    Reason,
    Resolution,
    ReviewState,
)
from conversations.models.topic import Topic
from conversations.models.traffic import Traffic
from dashboard.app_settings.retention import Retention
from dashboard.storage import sql

# After so long with no message, the user has left.
QUIET = timedelta(minutes=30)
# Steps of the golden ratio spread any run of keys evenly, and pick the same ones every time.
_STEP, _LOTS = 6185, 10_007
# `share` rounds down, to steps of a fifth of this.
SMALLEST_SHARE = 5.001 / _LOTS
_MOST_LOOKED_UP = 25_000


def users_of(conversations: Q) -> models.Expression:
    """An aggregate. Each conversation with no user token counts as a user."""
    known = Count("user_id", distinct=True, filter=conversations & ~Q(user_id=""))
    return known + Count("pk", filter=conversations & Q(user_id=""))


# The `reply_route` of a conversation that began as an email.
BY_EMAIL = "email"
STAMPED = (
    *("handover", "assignee_id", "last_message_at"),
    *("message_count", "total_tokens", "actions_changed_at", "rated_at", "mailed_at"),
)


def stamp_of(*values: object) -> str:
    """Of `STAMPED`. It changes whenever there is news for either side of a handover."""
    return "|".join(map(str, values))


class PendingDeletion(models.Model):
    """A conversation of a deletion that is too large to hide in its request, until the job has."""

    conversation_pk = models.BigIntegerField(primary_key=True)

    def __str__(self) -> str:
        return f"conversation {self.pk}"


def is_pending_deletion(key: str) -> Exists:
    return Exists(PendingDeletion.objects.filter(pk=OuterRef(key)))


class ConversationQuerySet(models.QuerySet["Conversation"]):
    def visible(self, retention: Retention) -> Self:
        """What may be shown to anyone: neither deleted nor expired, swept or not."""
        # Negated, or SQLite would read by this column's index and then sort everything.
        kept = self.filter(~is_pending_deletion("pk"), deleted_at=None)
        return kept.exclude(last_message_at__lte=retention.cutoff)

    def live(self) -> Self:
        return self.filter(source__in=traffic.FOR_USERS)

    def counted(self) -> Self:
        # Negated for the same reason.
        return self.exclude(source__in=traffic.UNCOUNTED)

    def analysed(self) -> Self:
        return self.exclude(source__in=traffic.UNANALYSED)

    def history(self) -> Self:
        return self.filter(source=Traffic.HISTORY)

    def without_history(self) -> Self:
        return self.exclude(source=Traffic.HISTORY)

    def finished(self) -> Self:
        """Those that have messages, and whose user has left."""
        return self.exclude(last_message_at__gt=timezone.now() - QUIET).exclude(message_count=0)

    def share(self, part: float) -> Self:
        """About that part of them, from 0 to 1, evenly spread and always the same ones."""
        lot = Cast("pk", models.BigIntegerField()) * _STEP % _LOTS
        return self if part >= 1 else self.alias(lot=lot).filter(lot__lt=int(part * _LOTS))

    def small_share(self, part: float) -> Self:
        """The same rows as `share`. A few are looked up by key, so that the others are not read."""
        keys = Conversation.objects.order_by("pk").values_list("pk", flat=True)
        first, end = keys.first() or 0, (keys.last() or 0) + 1
        if part >= 1 or part * (end - first) > _MOST_LOOKED_UP:
            return self.share(part)
        back = pow(_STEP, -1, _LOTS)
        starts = [first + (lot * back - first) % _LOTS for lot in range(int(part * _LOTS))]
        chosen = sorted(key for start in starts for key in range(start, end, _LOTS))
        return self.filter(pk__in=sql.among(chosen))

    def titled(self, retention: Retention) -> Self:
        """Adds `shown_title`, `shown_contact` and `shown_claims`, which expire as messages do."""
        current = When(title_written_at__gt=retention.content_cutoff, then="title")
        contact = When(contact_written_at__gt=retention.content_cutoff, then="contact")
        claims = When(claims_written_at__gt=retention.content_cutoff, then="claims")
        return self.annotate(
            shown_title=Case(current, default=F("external_id")),
            shown_contact=Case(contact),
            shown_claims=Case(claims),
        )


def _newest_first(name: str, *fields: str, where: Q | None = None) -> models.Index:
    return models.Index(fields=[*fields, "created_at", "id"], name=f"cnv_{name}", condition=where)


class Conversation(models.Model):
    agent = models.ForeignKey(Agent, models.PROTECT, related_name="conversations", db_index=False)
    # The ID that the client chose.
    external_id = models.CharField(max_length=128)
    # The `sub` of the user token that started it. It changes only when a visitor of the chat
    # page signs in during a handover.
    user_id = models.CharField(max_length=255, blank=True)
    # A digest of the email address that its user gave or wrote from, by which an erasure finds it.
    user_email_digest = models.CharField(max_length=64, null=True)  # noqa: DJ001
    source = models.CharField(max_length=8, choices=traffic.CHOICES, default=Traffic.LIVE)
    title = models.CharField(max_length=60, blank=True)
    title_written_at = models.DateTimeField(null=True, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    last_message_at = models.DateTimeField(default=timezone.now)
    # Of history: when the ticket was opened. Its other times are the import's, for retention.
    original_created_at = models.DateTimeField(null=True)
    # Set at once on deletion. The erasure job then removes the rows.
    deleted_at = models.DateTimeField(null=True, blank=True)
    # The cache entry that its first answer made or came from, which is erased with it.
    cache_key = models.CharField(max_length=64, blank=True)
    # When that entry was written, if the answer came from it.
    cached_at = models.DateTimeField(null=True)

    # A summary of its messages, kept by `records.summaries`, so that filters need no join.
    version = models.PositiveIntegerField(null=True, blank=True)
    message_count = models.PositiveIntegerField(default=0)
    input_tokens = models.BigIntegerField(default=0)
    output_tokens = models.BigIntegerField(default=0)
    total_tokens = models.BigIntegerField(default=0)
    failed = models.BooleanField(default=False)
    interrupted = models.BooleanField(default=False)
    cut = models.BooleanField(default=False)
    # Null on rows that are older than the column, so adding it rewrote no table.
    blocked = models.BooleanField(null=True)
    upvoted = models.BooleanField(default=False)
    downvoted = models.BooleanField(default=False)
    # Whether an answer has unsourced facts. Null until one has been checked.
    unsourced = models.BooleanField(null=True)

    # What analysis made of it. They are null until then, so adding them rewrote no table.
    analysis = models.CharField(max_length=4, choices=Analysis.choices, null=True)  # noqa: DJ001
    resolution = models.CharField(max_length=11, choices=Resolution.choices, null=True)  # noqa: DJ001
    reason = models.CharField(max_length=16, choices=Reason.choices, null=True)  # noqa: DJ001
    # The key of the last message that `reason` took into account.
    reason_upto = models.BigIntegerField(null=True)
    # A reviewer's own choice of resolution, which beats the reason's.
    correction = models.CharField(max_length=11, choices=Resolution.choices, null=True)  # noqa: DJ001
    # How likely the user went unhelped, by a classifier that never saw its `correction`.
    unhelped_chance = models.FloatField(null=True)
    # The row of totals that counts its resolution, if one does.
    counted_day = models.DateField(null=True)
    counted_version = models.PositiveIntegerField(null=True)
    topic = models.ForeignKey(
        Topic,
        models.DO_NOTHING,
        null=True,
        db_index=False,
        db_constraint=False,
        related_name="+",
    )

    # While it is active, the assignee is the one who replies.
    handover = models.CharField(max_length=8, choices=Handover.choices, null=True)  # noqa: DJ001
    handover_at = models.DateTimeField(null=True)
    # Of the latest one. Null if an earlier release or an imported file did not record it.
    handover_cause = models.CharField(max_length=16, choices=HandoverCause.choices, null=True)  # noqa: DJ001
    # `Channel.reply_route` of its last turn: whether a person's reply would reach the user.
    reply_route = models.CharField(max_length=16, null=True)  # noqa: DJ001
    # The language in which its user is told fixed words, such as "de". Null for the agent's own.
    language = models.CharField(max_length=32, null=True)  # noqa: DJ001
    # An address that the user left for a person to reach them.
    contact = models.CharField(max_length=200, null=True)  # noqa: DJ001
    contact_written_at = models.DateTimeField(null=True)
    # Whether a token named that address, or an answer from it quoted a mail that was sent there.
    contact_confirmed = models.BooleanField(null=True)
    # When a client last fetched its news, if it then had an address, a handover or a reply.
    followed_at = models.DateTimeField(null=True)
    # Null while it has no mail, which spares its pages a query.
    mailed_at = models.DateTimeField(null=True)
    # What its user's latest token said about them: see `records/claims.py`.
    claims = models.JSONField(null=True)
    claims_written_at = models.DateTimeField(null=True)
    # Null until a user writes to this installation, so what is old or imported is never unread.
    user_wrote_at = models.DateTimeField(null=True)
    # Null while it has no actions, which spares its turns and pages a query.
    actions_changed_at = models.DateTimeField(null=True)
    # When its user last rated a handover.
    rated_at = models.DateTimeField(null=True)

    review_state = models.CharField(
        max_length=12, choices=ReviewState.choices, default=ReviewState.NEW
    )
    assignee = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        db_index=False,
        related_name="+",
    )

    objects = ConversationQuerySet.as_manager()

    shown_title: str
    shown_contact: str | None = None
    shown_claims: dict[str, str] | None = None
    # Set by `transcripts.read_topics`, for a reader who may see it.
    shown_topic: Topic | None = None

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["external_id", "agent"], condition=Q(deleted_at=None), name="cnv_identity"
            )
        ]
        indexes = [
            _newest_first("created"),
            _newest_first("agent", "agent"),
            _newest_first("version", "version"),
            _newest_first("user", "user_id"),
            _newest_first("source", "source"),
            _newest_first("review", "review_state"),
            _newest_first("assignee", "assignee", where=Q(assignee__isnull=False)),
            _newest_first("failed", where=Q(failed=True)),
            _newest_first("interrupted", where=Q(interrupted=True)),
            _newest_first("cut", where=Q(cut=True)),
            _newest_first("blocked", where=Q(blocked=True)),
            _newest_first("unsourced", where=Q(unsourced=True)),
            _newest_first("upvoted", where=Q(upvoted=True)),
            _newest_first("downvoted", where=Q(downvoted=True)),
            _newest_first("resolution", "resolution", where=Q(resolution__isnull=False)),
            _newest_first("no_resolution", where=Q(resolution=None)),
            _newest_first("topic", "topic", where=Q(topic__isnull=False)),
            _newest_first("handover", "handover", where=Q(handover__isnull=False)),
            models.Index(
                fields=["agent", "id"], name="cnv_verdicts", condition=Q(correction__isnull=False)
            ),
            models.Index(
                fields=["user_email_digest"],
                name="cnv_email",
                condition=Q(user_email_digest__isnull=False),
            ),
            models.Index(fields=["id"], name="cnv_unanalysed", condition=Q(analysis=None)),
            models.Index(fields=["last_message_at"], name="cnv_open", condition=Q(analysis="open")),
            models.Index(fields=["last_message_at", "id"], name="cnv_activity"),
            models.Index(fields=["message_count", "id"], name="cnv_length"),
            models.Index(fields=["total_tokens", "id"], name="cnv_tokens"),
            models.Index(
                fields=["deleted_at"], name="cnv_deleted", condition=Q(deleted_at__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return self.external_id

    def get_absolute_url(self) -> str:
        return reverse("conversations:open", args=[self.pk])

    def note_language(self, language: str | None) -> None:
        """None leaves it as it is."""
        if language and language != self.language:
            self.language = language
            Conversation.objects.filter(pk=self.pk).update(language=language)

    @property
    def from_dashboard(self) -> bool:
        return self.source == Traffic.PREVIEW

    @property
    def is_live(self) -> bool:
        """Whether a user is at its other end."""
        return self.source in traffic.FOR_USERS

    @property
    def has_a_user_here(self) -> bool:
        """As `is_live`, but also for an imported one in which its user has since gone on."""
        return self.is_live or self.user_wrote_at is not None

    @property
    def is_counted(self) -> bool:
        return self.source in traffic.COUNTED

    @property
    def is_analysed(self) -> bool:
        return self.source in traffic.ANALYSED

    @property
    def is_history(self) -> bool:
        """Whether it is a ticket that people answered in another helpdesk."""
        return self.source == Traffic.HISTORY

    @property
    def began_at(self) -> datetime | None:
        """When its user first wrote. A row of history may not say."""
        return self.original_created_at if self.is_history else self.created_at

    @property
    def verdict(self) -> bool | None:
        """Whether the user was helped, if a reviewer or the customer's app has said."""
        return None if self.correction is None else self.correction not in UNHELPED

    @property
    def with_people(self) -> bool:
        return self.handover in WITH_PEOPLE

    @property
    def is_email(self) -> bool:
        return self.reply_route == BY_EMAIL

    @property
    def waits_only_for_a_draft(self) -> bool:
        """Nobody has asked for a person or taken it, so the agent may still write a newer draft."""
        return self.handover == Handover.WAITING and self.handover_cause == HandoverCause.DRAFT

    @property
    def had_a_handover(self) -> bool:
        """An import of one that was handed back has only its cause."""
        return bool(self.handover or self.handover_cause)

    @property
    def needed_a_person(self) -> bool:
        """A draft that a person only has to send is still the agent's answer."""
        return self.had_a_handover and self.handover_cause != HandoverCause.DRAFT

    @property
    def shown_reason(self) -> str:
        """`reason` only tells that there was a handover, and not what began it."""
        if not self.needed_a_person:
            return self.get_reason_display() or ""
        return self.get_handover_cause_display() or "The cause of this handover was not recorded."

    @property
    def shown_handover(self) -> str | None:
        """To apps, one that was handed back is like any other."""
        return None if self.handover == Handover.RETURNED else self.handover

    @cached_property
    def label_names(self) -> list[str]:
        return [*self.labellings.order_by("label").values_list("label__name", flat=True)]

    @property
    def stamp(self) -> str:
        return stamp_of(*(getattr(self, name) for name in STAMPED))
