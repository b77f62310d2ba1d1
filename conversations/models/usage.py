from django.db import models
from django.utils import timezone

from agents.models import Agent


class TurnUsage(models.Model):
    """What one turn used, for trying limits on. It names no conversation or user."""

    agent = models.ForeignKey(Agent, models.PROTECT, null=True, related_name="+", db_index=False)
    version = models.PositiveIntegerField(null=True)
    source = models.CharField(max_length=12)
    started_at = models.DateTimeField(default=timezone.now)
    model = models.CharField(max_length=200)
    ending = models.CharField(max_length=16)
    cached = models.BooleanField(default=False)
    # Messages in the conversation before the answer.
    depth = models.PositiveIntegerField()
    input_tokens = models.BigIntegerField()
    output_tokens = models.BigIntegerField()
    # The output of its longest model call, which is what `max_tokens` limits.
    longest_call = models.BigIntegerField()
    cost = models.DecimalField(max_digits=14, decimal_places=8, null=True)
    first_token_ms = models.PositiveIntegerField(null=True)

    class Meta:
        indexes = [models.Index(fields=["agent", "started_at"], name="usage_by_agent")]

    def __str__(self) -> str:
        return f"turn at {self.started_at}"
