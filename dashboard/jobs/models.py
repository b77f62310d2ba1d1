import threading
import time
from typing import Any

from django.db import models
from django.db.models import Q
from django.urls import reverse

from dashboard.jobs.kinds import KINDS, Kind
from dashboard.storage.database import has_a_queue

_WAIT_SECONDS = 0.5
# Set when this process is stopping. A running job hands itself back at its next checkpoint.
stopping = threading.Event()


class State(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Superseded(Exception):
    """This run must stop: the job was cancelled or taken over, or the process is ending."""


class Job(models.Model):
    """Long work, and how far it has come. It never holds a conversation's words."""

    kind = models.CharField(max_length=32)
    title = models.CharField(max_length=300)
    actor = models.CharField(max_length=300)
    state = models.CharField(max_length=10, choices=State.choices, default=State.QUEUED)
    # Its arguments, its place, and its counts so far.
    data = models.JSONField(default=dict)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(default=0)
    error = models.TextField(blank=True)
    can_retry = models.BooleanField(default=True)
    # Each run counts one up, and writes only while the count is still its own.
    runs = models.PositiveIntegerField(default=0)
    # A running job whose lease is over has lost its process, and may be taken again.
    lease_until = models.DateTimeField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    # The seconds that this run may still wait, so that it ends under a load that does not.
    _patience: float = 30

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["state"], name="job_unfinished", condition=Q(finished_at=None))
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("jobs:detail", args=[self.pk])

    @property
    def declared(self) -> Kind:
        return KINDS[self.kind]

    def this_run(self) -> models.QuerySet["Job"]:
        return Job.objects.filter(pk=self.pk, runs=self.runs, state=State.RUNNING)

    def checkpoint(self, done: int = 0, **data: Any) -> None:
        """Adds to the progress. Inside a batch's transaction, the two are saved together."""
        self.done += done
        self.data.update(data)
        progress = {"done": self.done, "total": max(self.total, self.done), "data": self.data}
        if not self.this_run().update(**progress) or stopping.is_set():
            raise Superseded

    def check_wanted(self) -> None:
        """Raises as a checkpoint would. For work that is waiting, and has nothing to save."""
        if stopping.is_set() or not self.this_run().exists():
            raise Superseded

    def let_answers_pass(self) -> None:
        """Outside a transaction: waits while this process has a queue of answers to begin or record."""
        while has_a_queue() and self._patience > 0:
            time.sleep(_WAIT_SECONDS)
            self._patience -= _WAIT_SECONDS
            self.check_wanted()

    def note_problem(self, problem: str) -> None:
        """Counts a row that could not be used. The first 50 are named."""
        self.count(failed=1)
        self.data["problems"] = [*self.data.get("problems", []), problem][:50]

    def count(self, **amounts: int) -> None:
        for name, amount in amounts.items():
            self.data[name] = self.data.get(name, 0) + amount
