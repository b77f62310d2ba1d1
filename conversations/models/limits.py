from django.db import models
from django.utils import timezone

from agents.models import Agent


class RateWindow(models.Model):
    # An agent's ID, with a keyed hash of the IP address for a per-IP limit.
    key = models.CharField(max_length=128, primary_key=True)
    opened_at = models.DateTimeField()
    requests = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.key


class SpentApproval(models.Model):
    """Keeps a repeated request from running an approved tool twice."""

    call_id = models.CharField(max_length=40, primary_key=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.call_id


class CachedAnswer(models.Model):
    key = models.CharField(max_length=64, primary_key=True)
    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    # Whose question made it, so that erasing them finds it even with no stored conversation.
    user_id = models.CharField(max_length=255, blank=True, db_index=True)
    parts = models.JSONField()
    suggestions = models.JSONField()
    output_tokens = models.BigIntegerField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.key
