from datetime import datetime
from uuid import UUID

from django.db import models
from django.db.models import Q

from agents.models import Agent
from conversations.models import Conversation


class Draw(models.Model):
    """Conversations drawn at random. It records which could have been, so that each can be weighed."""

    # Null for a draw among all agents' conversations.
    agent = models.ForeignKey(Agent, models.CASCADE, null=True, related_name="+")
    # Its window: those that began between these times, and were already stored.
    since = models.DateTimeField()
    until = models.DateTimeField(db_index=True)
    newest = models.BigIntegerField()
    in_window = models.PositiveIntegerField()
    # The keys of earlier draws whose windows it left out, in order to catch up with what is new.
    besides = models.JSONField(default=list)
    # How many it drew from. That lacks those that had been checked or skipped before.
    pool = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"draw {self.pk}"

    @property
    def window(self) -> Q:
        inside = Q(created_at__gt=self.since, created_at__lte=self.until, pk__lte=self.newest)
        return inside & Q(agent=self.agent_id) if self.agent_id else inside

    def has_in_window(self, pk: int, agent_id: UUID, created_at: datetime) -> bool:
        inside = self.since < created_at <= self.until and pk <= self.newest
        return inside and self.agent_id in {None, agent_id}


class SpotCheck(models.Model):
    """A conversation that was drawn. Its verdict is the conversation's own `correction`."""

    draw = models.ForeignKey(Draw, models.CASCADE, related_name="checks")
    conversation = models.OneToOneField(Conversation, models.CASCADE, related_name="spot_check")
    # From 1. The order is random, so the first few of a draw are a fair sample too.
    position = models.PositiveIntegerField()
    skipped = models.BooleanField(default=False)
    # Whether the conversation had a verdict when it was drawn.
    had_verdict = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"spot check {self.pk}"
