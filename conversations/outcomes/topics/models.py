from datetime import timedelta
from typing import Self

from django.db import models
from django.db.models import Q

from conversations.models.conversation import Conversation, is_pending_deletion
from conversations.models.message import Message
from conversations.models.topic import Topic
from dashboard.app_settings import retention as retention_settings

WEEK, MONTH = timedelta(days=7), timedelta(days=30)


class QuestionQuerySet(models.QuerySet["Question"]):
    def readable(self) -> Self:
        """Neither deleted nor expired, swept or not."""
        expired = Q(asked_at__lte=retention_settings.current().content_cutoff)
        kept = self.filter(~is_pending_deletion("conversation"), conversation__deleted_at=None)
        return kept.exclude(expired)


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
