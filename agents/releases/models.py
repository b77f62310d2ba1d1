import uuid
from datetime import datetime

from django.db import models
from django.urls import reverse

from agents.models import Agent, Version


class TrialState(models.TextChoices):
    RUNNING = "running"
    PROMOTED = "promoted"
    STOPPED = "stopped"
    ROLLED_BACK = "rolled_back", "Rolled back"


class Trial(models.Model):
    """A candidate version that answers a share of conversations, beside the live one."""

    # It also draws the sides, so that the same users are not always the first to get a change.
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    agent = models.ForeignKey(Agent, models.CASCADE, related_name="trials")
    live = models.ForeignKey(Version, models.CASCADE, related_name="+")
    candidate = models.ForeignKey(Version, models.CASCADE, related_name="tried_in")
    # [timestamp, percentage] for each share that it has had, the first one first.
    shares = models.JSONField()
    state = models.CharField(max_length=11, choices=TrialState.choices, default=TrialState.RUNNING)
    started_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True)
    ended_by = models.CharField(max_length=300, blank=True)
    # Both sides' counts as they stood at its end.
    result = models.JSONField(null=True)

    class Meta:
        ordering = ["-started_at"]

    def __str__(self) -> str:
        return f"the trial of {self.candidate}"

    def get_absolute_url(self) -> str:
        return f"{reverse('panels:trial', args=[self.agent_id])}?version={self.candidate.number}"

    @property
    def share(self) -> int:
        return int(self.shares[-1][1])

    def share_at(self, moment: datetime) -> int:
        """0 before it began."""
        return int(next((n for at, n in self.shares[::-1] if at <= moment.timestamp()), 0))
