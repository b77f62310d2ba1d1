"""The job that learns from an agent's verdicts, and then infers its other conversations again."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agents.models import Agent
from conversations.models import FAILURE_SIGNALS, UNHELPED, Conversation, Reason
from conversations.outcomes.learning import inferring, lessons
from conversations.outcomes.learning.lessons import Example, Lesson
from conversations.outcomes.learning.models import Classifier, Learning
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.jobs import running
from dashboard.jobs.models import Job
from dashboard.storage.batches import ids_of, in_batches

KIND = "learn"
TITLE = "Learn from verdicts"
# It learns from the latest so many.
MOST_VERDICTS = 2000
_BATCH = 200
# The schedule rests so many times as long as the last run took.
_REST = 10


def _stored(agent_id: UUID) -> QuerySet[Conversation]:
    rows = Conversation.objects.visible(retention_settings.current()).counted().finished()
    return rows.filter(agent=agent_id)


def _with_verdicts(agent_id: UUID) -> QuerySet[Conversation]:
    retention = retention_settings.current()
    # Not those that expire within a day, or there would be something to learn anew every hour.
    expiring = timezone.now().date() - timedelta(days=retention.days - 2)
    cutoff = max(retention.content_cutoff, datetime.combine(expiring, time.min, UTC))
    rows = _stored(agent_id).filter(correction__isnull=False).exclude(created_at__lte=cutoff)
    return rows.order_by("-pk")[:MOST_VERDICTS]


def _digest(agent_id: UUID) -> str:
    """It changes with anything that would change what is learned."""
    rows = _with_verdicts(agent_id).values_list("pk", "correction", "reason_upto", "reason")
    listed = [(*row[:3], row[3] in FAILURE_SIGNALS, row[3] == Reason.VOTED_UP) for row in rows]
    return hashlib.sha256(repr(listed).encode()).hexdigest() if listed else "none"


def _due() -> list[UUID]:
    last = {each.agent_id: each for each in Learning.objects.all()}
    equipped = set(Classifier.objects.values_list("agent", flat=True))

    def is_due(agent_id: UUID) -> bool:
        before = last.get(agent_id) or Learning(digest="none")
        if before.not_before > timezone.now():
            return False
        return before.digest != _digest(agent_id) or (before.in_use and agent_id not in equipped)

    return list(filter(is_due, Agent.objects.values_list("pk", flat=True)))


def start() -> None:
    """One runs at a time, and only the latest is listed."""
    if not running.unfinished(KIND) and _due():
        running.start_again(KIND, TITLE, actor="Schedule")


def run_now(agent_id: UUID, *, actor: str) -> Job:
    """For commands. It lets the schedule's run end first."""
    running.see_through(KIND)
    return running.run_here(KIND, TITLE, actor=actor, agent=str(agent_id))


def run(job: Job) -> None:
    for agent_id in [UUID(job.data["agent"])] if "agent" in job.data else _due():
        _learn(job, agent_id)


def _learn(job: Job, agent_id: UUID) -> None:
    started, digest = timezone.now(), _digest(agent_id)
    examples = _examples(agent_id)
    lesson = lessons.learn(examples)
    model = lesson.model
    with transaction.atomic():
        if not _still_stand(agent_id, examples):
            return
        before, is_new = Learning.objects.get_or_create(agent_id=agent_id)
        had_chances = not is_new and (before.in_use or not before.digest)
        row = Learning.objects.filter(pk=before.pk)
        row.update(
            digest="",
            in_use=model is not None,
            verdicts=len(examples),
            signals_agree=lesson.signals_agree,
            learned_agrees=lesson.learned_agrees,
        )
        inferring.forget(agent_id)
        if model:
            oldest = min(each.begun for each in examples)
            Classifier.objects.create(agent_id=agent_id, read_from=oldest, weights=model.packed())
    if model or had_chances:
        _infer_again(job, agent_id, lesson)
    row.update(digest=digest, not_before=timezone.now() + _REST * (timezone.now() - started))
    job.count(verdicts=len(examples))


def _examples(agent_id: UUID) -> list[Example]:
    examples = []
    rows, retention = list(_with_verdicts(agent_id)), retention_settings.current()
    for start in range(0, len(rows), _BATCH):
        batch = rows[start : start + _BATCH]
        messages = transcripts.by_conversation(batch, retention)
        examples += [
            Example(
                each.pk,
                each.correction in UNHELPED,
                each.reason,
                said,
                min(message.created_at for message in messages[each.pk]),
            )
            for each in batch
            if (said := inferring.said_in(messages[each.pk]))
        ]
    return examples


def _still_stand(agent_id: UUID, examples: Sequence[Example]) -> bool:
    """Locks them, so that an erasure either is seen here or comes later and finds the classifier."""
    cutoff = retention_settings.current().content_cutoff
    rows = _stored(agent_id).filter(pk__in=[each.pk for each in examples]).exclude(correction=None)
    held = rows.select_for_update(no_key=True).order_by("pk").values_list("pk", flat=True)
    return len(held) == len(examples) and all(each.begun > cutoff for each in examples)


def _infer_again(job: Job, agent_id: UUID, lesson: Lesson) -> None:
    """Those that change sides are handed to analysis, which moves their totals and topics."""
    rows = Conversation.objects.filter(agent=agent_id, deleted_at=None).counted()
    ids = ids_of(rows if lesson.model else rows.exclude(unhelped_chance=None))
    job.total += len(ids)
    for keys in in_batches(ids, _BATCH):
        batch = rows.filter(pk__in=keys)
        found = {}
        if lesson.model:
            read = list(batch)
            messages = transcripts.by_conversation(read, retention_settings.current())
            found = inferring.chances(lesson.model, read, messages) | lesson.chances
        with transaction.atomic():
            held = list(batch.select_for_update(no_key=True).order_by("pk"))
            inferring.store(held, found)
            moved = [
                each.pk
                for each in held
                if inferring.overrules(each.reason, each.unhelped_chance)
                != (each.reason == Reason.LEARNED)
            ]
            Conversation.objects.filter(pk__in=moved).update(analysis=None)
            job.count(changed=len(moved))
            job.checkpoint(len(keys))
