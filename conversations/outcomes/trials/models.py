from django.db import models

from agents.releases.models import Trial
from conversations.models import Conversation


class Entrant(models.Model):
    """One conversation in a running trial. Its votes and resolution are the conversation's own."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="+", db_index=False)
    # A keyed hash, by which a conversation that is not stored is counted once too.
    key = models.CharField(max_length=64)
    conversation = models.ForeignKey(Conversation, models.CASCADE, null=True, related_name="+")
    on_candidate = models.BooleanField()
    failed = models.BooleanField()
    # Null when an answer's price is unknown.
    dollars = models.FloatField(null=True)
    # Until the first word of its first answer.
    wait_ms = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trial", "key"], name="entrant_once")]

    def __str__(self) -> str:
        return f"entrant {self.pk}"
