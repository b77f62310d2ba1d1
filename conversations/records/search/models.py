from django.db import models

from conversations.models.conversation import Conversation
from conversations.models.message import Message


class SearchEntry(models.Model):
    """A message's terms, under a full-text index. See `FullTextIndex` before changing it."""

    message = models.OneToOneField(Message, models.CASCADE, primary_key=True, related_name="+")
    conversation = models.ForeignKey(Conversation, models.CASCADE, related_name="+")
    written_at = models.DateTimeField()
    terms = models.TextField()

    class Meta:
        verbose_name_plural = "search entries"

    def __str__(self) -> str:
        return f"terms of message {self.pk}"
