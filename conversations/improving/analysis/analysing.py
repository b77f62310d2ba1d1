"""The job that gives conversations their resolution and their topic. It reads only what has changed."""

from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone

from conversations.answering.sourcing import stored
from conversations.improving.fixes import refreshing
from conversations.improving.judge import judging
from conversations.models import QUIET, Analysis, Conversation
from conversations.outcomes.learning import inferring, learning
from conversations.outcomes.resolution import assessing
from conversations.outcomes.topics import grouping, questions, upkeep
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.jobs import running
from dashboard.jobs.models import Job
from dashboard.storage.batches import give_way

KIND = "analyse"
TITLE = "Analyse conversations"
BATCH = 200

# Sent with the `job` at its end.
finished = Signal()


def _due(agent_id: UUID | None = None) -> list[QuerySet[Conversation]]:
    rows = Conversation.objects.filter(deleted_at=None, **({"agent": agent_id} if agent_id else {}))
    quiet = rows.filter(analysis=Analysis.OPEN, last_message_at__lte=timezone.now() - QUIET)
    return [rows.filter(analysis=None).order_by("-pk"), quiet.order_by("-last_message_at")]


def start(*, actor: str = "Schedule") -> Job | None:
    """One runs at a time, and only the latest is listed."""
    if unfinished := running.unfinished(KIND):
        return unfinished
    waiting = [*_due(), stored.unchecked()]
    if not (any(rows.exists() for rows in waiting) or questions.any_unread() or upkeep.is_due()):
        _start_what_follows()
        return None
    return running.start_again(KIND, TITLE, actor=actor)


def run_now(agent_id: UUID, *, actor: str) -> Job:
    """For commands. It lets the schedule's run end first."""
    running.see_through(KIND)
    return running.run_here(KIND, TITLE, actor=actor, agent=str(agent_id))


def run(job: Job) -> None:
    agent_id = job.data.get("agent")
    due = _due(agent_id)
    job.total = job.done + sum(left := [rows.count() for rows in due])
    for rows, count in zip(due, left, strict=True):
        # What arrives meanwhile waits for the next run, or a busy day would never reach its topics.
        for _ in range(0, count, BATCH):
            job.let_answers_pass()
            _analyse(job, list(rows.values_list("pk", flat=True)[:BATCH]))
            give_way()
    stored.check_waiting(job, agent_id)
    job.let_answers_pass()
    questions.read(job, agent_id)
    job.let_answers_pass()
    grouping.group(job, agent_id)
    upkeep.refresh()
    refreshing.refresh(job)
    _start_what_follows()
    finished.send(None, job=job)


def _start_what_follows() -> None:
    learning.start()
    judging.start()


@transaction.atomic
def _analyse(job: Job, ids: list[int]) -> None:
    held = Conversation.objects.select_for_update(no_key=True).filter(pk__in=ids, deleted_at=None)
    every = list(held.order_by("pk"))
    real = [conversation for conversation in every if conversation.is_analysed]
    counted = [conversation for conversation in real if conversation.is_counted]
    messages = transcripts.by_conversation(real, retention_settings.current())
    inferring.infer(counted, messages)
    assessing.assess(counted, messages)
    upkeep.mark({conversation.topic_id for conversation in real})
    questions.note(real, messages)
    since = timezone.now() - QUIET
    going_on = [each.pk for each in counted if each.last_message_at > since]
    Conversation.objects.filter(pk__in=ids).exclude(pk__in=going_on).update(analysis=Analysis.DONE)
    Conversation.objects.filter(pk__in=going_on).update(analysis=Analysis.OPEN)
    job.count(conversations=len(real))
    job.checkpoint(len(ids))
