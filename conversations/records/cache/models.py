from django.db import models
from django.utils import timezone

from agents.models import Agent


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
