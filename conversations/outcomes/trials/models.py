from django.db import models

from agents.releases.models import Trial
from conversations.models import Conversation, Resolution


class Entrant(models.Model):
    """One conversation in a trial. A stored one's votes and resolution are the conversation's own."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="+", db_index=False)
    # A keyed hash, by which a conversation that is not stored is counted once too.
    key = models.CharField(max_length=64)
    conversation = models.ForeignKey(Conversation, models.CASCADE, null=True, related_name="+")
    on_candidate = models.BooleanField()
    failed = models.BooleanField()
    blocked = models.BooleanField(default=False, db_default=False)
    # How its last turn left it, if that turn was refused or is not stored for analysis to read.
    resolution = models.CharField(max_length=11, choices=Resolution.choices, null=True)  # noqa: DJ001
    # Its words could not be read, as in privacy mode.
    unread = models.BooleanField(default=False, db_default=False)
    # Null when an answer's price is unknown.
    dollars = models.FloatField(null=True)
    # Until the first word of its first answer.
    wait_ms = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trial", "key"], name="entrant_once")]

    def __str__(self) -> str:
        return f"entrant {self.pk}"
