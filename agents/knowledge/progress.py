"""How far search by meaning has read, and how long the rest will take.

All of it comes from the database, so it does not matter which process has the job.
"""

import math
from dataclasses import dataclass

from django.db.models import Count, Max, Min, Q, QuerySet
from django.utils import timezone

from agents.embedding.embedder import Embedder
from agents.knowledge import vectors
from agents.knowledge.models import Chunk, Index
from dashboard.jobs.models import Job, State
from dashboard.language.text import counted

# A job that is so late with its batch has stalled or died, and its pace says nothing.
_LATE_BATCHES, _LATE_SECONDS = 3, 5


@dataclass(frozen=True)
class Progress:
    """In passages."""

    total: int
    waiting: int
    # None while it cannot be estimated.
    seconds_left: int | None

    @property
    def read(self) -> int:
        return self.total - self.waiting

    def __str__(self) -> str:
        said = f"Search by meaning has read {self.read:,} of {counted(self.total, 'passage')}"
        return (
            f"{said}, with {_roughly(self.seconds_left)} left." if self.seconds_left else f"{said}."
        )


def of(embedder: Embedder, index: Index | None = None) -> Progress | None:
    """Of one index, or of all. None if nothing waits."""
    own = Q(index_id=index.pk) if index else Q()
    pending = vectors.pending(embedder)
    waiting = pending.filter(own).aggregate(count=Count("pk"), oldest=Min("pk"), newest=Max("pk"))
    if not waiting["count"]:
        return None
    total, seconds = max(Chunk.objects.filter(own).count(), waiting["count"]), None
    if (pace := _pace(embedder)) and not _is_growing(index):
        ahead = _ahead(pending, pace.before, waiting["oldest"], waiting["newest"])
        under_way = min(timezone.now().timestamp() - pace.at, pace.seconds * vectors.BATCH)
        seconds = max(math.ceil(ahead * pace.seconds - under_way), 1)
    return Progress(total, waiting["count"], seconds)


def _pace(embedder: Embedder) -> vectors.Pace | None:
    job = vectors.last_job()
    if not (job and job.state == State.RUNNING and job.data.get("pace")):
        return None
    pace = vectors.Pace(*job.data["pace"])
    due = pace.at + _LATE_BATCHES * vectors.BATCH * pace.seconds + _LATE_SECONDS
    is_current = (pace.run, pace.model) == (job.runs, embedder.key)
    return pace if is_current and timezone.now().timestamp() < due else None


def _is_growing(index: Index | None) -> bool:
    """While an upload or a crawl goes on, nobody knows how much is to come."""
    jobs = Job.objects.filter(finished_at=None)
    if index:
        return jobs.filter(Q(data__index=index.pk) | Q(change_set__index=index)).exists()
    return jobs.filter(Q(data__has_key="index") | Q(change_set__isnull=False)).exists()


def _ahead(pending: QuerySet[Chunk], before: int, oldest: int, newest: int) -> int:
    """The job goes down from `before`, through every index, and then starts again at the top."""
    if newest < before:
        return pending.filter(pk__gte=oldest, pk__lt=before).count()
    return pending.filter(Q(pk__lt=before) | Q(pk__gte=oldest)).count()


def _roughly(seconds: int) -> str:
    if seconds < 55:
        return f"about {math.ceil(seconds / 5) * 5} seconds"
    if seconds < 90 * 60:
        return f"about {counted(round(seconds / 60), 'minute')}"
    return f"about {counted(round(seconds / 3600), 'hour')}"
