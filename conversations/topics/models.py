from datetime import timedelta
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse

from agents.models import Agent
from conversations.models.conversation import Conversation
from conversations.models.message import Message
from dashboard.app_settings import retention as retention_settings

UNNAMED = "Unnamed topic"
WEEK, MONTH = timedelta(days=7), timedelta(days=30)


class TopicQuerySet(models.QuerySet["Topic"]):
    def standing(self) -> Self:
        return self.filter(merged_into=None, conversations__gt=0)


class Topic(models.Model):
    """What several conversations are about. It keeps no vector: its questions are all that it is."""

    class Namer(models.TextChoices):
        WORDS = "words"
        MODEL = "model"
        PERSON = "person"

    class Trend(models.TextChoices):
        NEW = "new"
        GROWING = "growing"

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    name = models.CharField(max_length=80, default=UNNAMED)
    named_by = models.CharField(max_length=6, choices=Namer.choices, default=Namer.WORDS)
    # How many questions the name was made from. When one of them goes, so may the name.
    basis = models.PositiveIntegerField(default=0)
    # Some of its conversations have just gone, and nobody has yet checked that the name may stay.
    at_risk = models.BooleanField(default=False)
    # It still attracts questions like its own, and passes them on.
    merged_into = models.ForeignKey("self", models.CASCADE, null=True, related_name="merged")

    # Kept by `topics.upkeep`, so that no page counts.
    counted_at = models.DateTimeField(null=True)
    conversations = models.PositiveIntegerField(default=0)
    unresolved = models.PositiveIntegerField(default=0)
    # In the last 30 days. A conversation with no user token counts as one user.
    unhelped_users = models.PositiveIntegerField(default=0)
    this_week = models.PositiveIntegerField(default=0)
    trend = models.CharField(max_length=7, choices=Trend.choices, blank=True)

    objects = TopicQuerySet.as_manager()

    class Meta:
        ordering = ["-conversations", "id"]

    def __str__(self) -> str:
        """Show this, and never `name`."""
        return UNNAMED if self.at_risk and self.named_by != self.Namer.PERSON else self.name

    def get_absolute_url(self) -> str:
        return reverse("topics:detail", args=[self.pk])


class QuestionQuerySet(models.QuerySet["Question"]):
    def readable(self) -> Self:
        """Neither deleted nor expired, swept or not."""
        expired = Q(asked_at__lte=retention_settings.current().content_cutoff)
        return self.filter(conversation__deleted_at=None).exclude(expired)


class Question(models.Model):
    """The message that says what a conversation is about, and what it means."""

    conversation = models.OneToOneField(Conversation, models.CASCADE, related_name="question")
    message = models.OneToOneField(Message, models.CASCADE, related_name="+")
    agent_id = models.UUIDField()
    asked_at = models.DateTimeField(db_index=True)
    # Names the model that made the vector, and is empty until one has. See `questions.Spaces`.
    space = models.CharField(max_length=20, blank=True, db_index=True)
    vector = models.BinaryField(null=True)
    # Whether it has been compared with the topics.
    compared = models.BooleanField(default=False)
    # The topic that it is like, which may since have been merged into the conversation's.
    like = models.ForeignKey(
        Topic, models.DO_NOTHING, null=True, db_index=False, db_constraint=False, related_name="+"
    )
    in_name = models.BooleanField(default=False)

    objects = QuestionQuerySet.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["like", "space", "id"], name="question_like"),
            models.Index(
                fields=["agent_id", "space", "compared", "id"],
                name="question_loose",
                condition=Q(like=None),
            ),
            models.Index(fields=["id"], name="question_in_name", condition=Q(in_name=True)),
        ]

    def __str__(self) -> str:
        return f"question {self.pk}"
