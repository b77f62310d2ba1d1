from typing import Self

from django.db import models
from django.urls import reverse

from agents.models import Agent
from dashboard.language.text import shorten

UNNAMED = "Unnamed topic"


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
    # The ID of the newest question when it was last regrouped. Null for a topic of the fixed cut.
    regrouped_at_question = models.BigIntegerField(null=True)

    # Kept by `topics.upkeep`, so that no page counts.
    counted_at = models.DateTimeField(null=True)
    conversations = models.PositiveIntegerField(default=0)
    # Those of them that are history from a helpdesk, which the counts below leave out.
    from_history = models.PositiveIntegerField(default=0, db_default=0)
    unresolved = models.PositiveIntegerField(default=0)
    # Unresolved or handed over.
    unhelped = models.PositiveIntegerField(default=0, db_default=0)
    # In the last 30 days. A conversation with no user token counts as one user.
    unhelped_users = models.PositiveIntegerField(default=0)
    this_week = models.PositiveIntegerField(default=0)
    trend = models.CharField(max_length=7, choices=Trend.choices, blank=True)
    # The ID of its most typical question, whose words are read only when they are shown.
    typical_question = models.BigIntegerField(null=True)

    # Set by `listing.read_typical`, for a reader who may see it.
    typical_text = ""

    objects = TopicQuerySet.as_manager()

    class Meta:
        ordering = ["-conversations", "id"]

    def __str__(self) -> str:
        """Show this, and never `name`."""
        return UNNAMED if self.at_risk and self.named_by != self.Namer.PERSON else self.name

    def get_absolute_url(self) -> str:
        return reverse("topics:detail", args=[self.pk])

    @property
    def without_history(self) -> int:
        return self.conversations - self.from_history

    @property
    def has_a_name(self) -> bool:
        return str(self) != UNNAMED

    @property
    def label(self) -> str:
        """Its name, or else its typical question if that has been read. Never store or export it."""
        if self.has_a_name or not self.typical_text:
            return str(self)
        return f"“{shorten(self.typical_text, 70)}”"
