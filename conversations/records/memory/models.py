from django.db import models
from django.utils import timezone

from agents.models import Agent
from conversations.models.conversation import Conversation


class Memory(models.Model):
    """What an agent saved about one end user. It dies with the conversation that it came from."""

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+")
    user_id = models.CharField(max_length=255, db_index=True)
    conversation = models.ForeignKey(Conversation, models.CASCADE, null=True, related_name="+")
    text = models.TextField()
    # For an episode: its observation, thoughts, action and result. A fact has none.
    episode = models.JSONField(null=True, blank=True)
    topics = models.JSONField(null=True, blank=True)
    # Phrases that bring it to mind, besides its own words.
    triggers = models.JSONField(null=True, blank=True)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "memories"

    def __str__(self) -> str:
        return f"memory {self.pk}"

    @property
    def searchable(self) -> str:
        return "\n".join([self.text, *(self.triggers or [])])
