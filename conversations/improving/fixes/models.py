from collections.abc import Iterable
from functools import cached_property

from django.db import models
from django.urls import reverse
from django.utils import timezone

from agents.knowledge.models import Document, Index
from agents.models import Agent
from conversations.improving.rehearsals.models import (
    Check,
    Copied,
    CopiedQuerySet,
    Rehearsal,
    SheetQuestion,
)
from conversations.models.conversation import Conversation
from conversations.models.message import Message
from conversations.models.topic import Topic
from dashboard.storage.encryption import digest

# With fewer conversations since a fix, chance could explain any difference.
ENOUGH = 5


class Cause(models.TextChoices):
    MISSING = "missing", "Nothing is written on this"
    NOT_FOUND = "not_found", "It is written, but was not found"
    NOT_SEARCHED = "not_searched", "It is written, but the agent did not search"
    NOT_USED = "not_used", "It was found, but not used"
    UNHELPFUL = "unhelpful", "It was cited, but did not help"
    FAILED = "failed", "The answers failed"
    NO_KNOWLEDGE = "no_knowledge", "The agent has no knowledge to search"
    NO_INDEX = "no_index", "An index that the agent searches has been deleted"
    ELSEWHERE = "elsewhere", "Nothing from Algolia was used"
    SINCE = "since", "An answer has been written since"


class Outcome(models.TextChoices):
    EARLY = "early", "Too early to tell"
    BETTER = "better", "Doing better"
    FAILING = "failing", "Still failing"
    RETRIED = "retried", "Fixed again later"
    DELETED = "deleted", "Answer deleted"
    UNDONE = "undone", "Edit undone"


def revision_of(document: Document) -> str:
    """It changes with the document's title or text."""
    return digest(repr((str(document), document.body)))[:64]


class NamesADocument(models.Model):
    """By its own ID, because saving a document gives it a new row."""

    index = models.ForeignKey(Index, models.SET_NULL, null=True, related_name="+")
    object_id = models.CharField(max_length=255, blank=True)

    class Meta:
        abstract = True

    def document(self) -> Document | None:
        shared = Document.objects.filter(owner="", object_id=self.object_id)
        return shared.filter(index=self.index_id).first() if self.index_id else None


class Gap(NamesADocument):
    """Why a topic, or a conversation that has none, went unhelped. It holds no words."""

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    topic = models.OneToOneField(Topic, models.CASCADE, null=True, related_name="gap")
    conversation = models.OneToOneField(Conversation, models.CASCADE, null=True, related_name="+")
    cause = models.CharField(max_length=12, choices=Cause.choices, blank=True)
    # How many answers were read, and how many of them pointed to the cause.
    read = models.PositiveSmallIntegerField(default=0)
    agreeing = models.PositiveSmallIntegerField(default=0)
    # Changes when the diagnosis might.
    basis = models.CharField(max_length=64, blank=True)
    dismissed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.get_cause_display()


class Fix(NamesADocument):
    """That a document was written for a topic or an answer, and what came of it. It holds no words."""

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    topic = models.ForeignKey(Topic, models.SET_NULL, null=True, related_name="fixes")
    answer = models.ForeignKey(Message, models.SET_NULL, null=True, related_name="+")
    author = models.CharField(max_length=300)
    created_at = models.DateTimeField(default=timezone.now)
    rehearsal = models.ForeignKey(Rehearsal, models.SET_NULL, null=True, related_name="+")
    kept_check = models.ForeignKey(Check, models.SET_NULL, null=True, related_name="+")
    # The revision of the document that it changed. An upload or a crawl may bring that back.
    replaced = models.CharField(max_length=64, blank=True, default="", db_default="")

    # The topic's conversations that have a resolution, kept by `fixes.outcomes`.
    counted_at = models.DateTimeField(null=True)
    before = models.PositiveIntegerField(default=0)
    unhelped_before = models.PositiveIntegerField(default=0)
    since = models.PositiveIntegerField(default=0)
    unhelped_since = models.PositiveIntegerField(default=0)
    users_since = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["-created_at", "-id"]
        verbose_name_plural = "fixes"

    def __str__(self) -> str:
        return f"fix {self.pk}"

    def get_absolute_url(self) -> str:
        if self.topic_id:
            return reverse("fixes:gap", args=[self.topic_id])
        return reverse("fixes:of_answer", args=[self.answer_id]) if self.answer_id else ""

    @cached_property
    def loss(self) -> Outcome | None:
        """How it was lost, if it was. This is read from the document, so an undo restores it."""
        if (document := self.document()) is None:
            return Outcome.DELETED
        return Outcome.UNDONE if revision_of(document) == self.replaced else None

    @property
    def outcome(self) -> Outcome:
        if self.loss:
            return self.loss
        later = Fix.objects.filter(topic=self.topic_id, created_at__gt=self.created_at)
        if self._measured != Outcome.FAILING:  # Another document may just add to it.
            later = later.filter(index=self.index_id, object_id=self.object_id)
        return Outcome.RETRIED if self.topic_id and first_in_place(later) else self._measured

    @property
    def is_over(self) -> bool:
        """Later conversations say nothing about it."""
        return self.outcome != self._measured

    @property
    def _measured(self) -> Outcome:
        """Better means that the unhelped share has at least halved."""
        if self.since < ENOUGH:
            return Outcome.FAILING if self.users_since >= 3 else Outcome.EARLY
        halved = 2 * self.unhelped_since * max(self.before, 1) <= self.unhelped_before * self.since
        return Outcome.BETTER if halved else Outcome.FAILING


def first_in_place(fixes: Iterable[Fix]) -> Fix | None:
    return next((fix for fix in fixes if not fix.loss), None)


class Proposal(Copied, NamesADocument):
    """A reviewer's answer, waiting for an editor. It may repeat a user's words, so it expires.

    One that names a document is a correction of that document.
    """

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    topic = models.ForeignKey(Topic, models.CASCADE, null=True, related_name="+")
    original = models.ForeignKey(Message, models.CASCADE, null=True, related_name="+")
    of_question = models.ForeignKey(
        SheetQuestion, models.CASCADE, null=True, related_name="proposals"
    )
    question = models.TextField()
    answer = models.TextField()
    author = models.CharField(max_length=300)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = CopiedQuerySet["Proposal"].as_manager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"proposal {self.pk}"

    def get_absolute_url(self) -> str:
        name, pk = ("gap", self.topic_id) if self.topic_id else ("of_answer", self.original_id)
        if self.of_question_id:
            name, pk = "of_question", self.of_question_id
        return f"{reverse(f'fixes:{name}', args=[pk])}?proposal={self.pk}"
