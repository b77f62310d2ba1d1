"""Applies retention. Readers already hide what has expired; the sweep removes it."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Max, QuerySet
from django.dispatch import Signal
from django.utils import timezone

from agents.knowledge import changes
from conversations.models import Conversation, Feedback, HandoverEpisode, Message
from conversations.records import summaries
from conversations.records.cache.models import CachedAnswer
from conversations.records.exports import files
from conversations.records.privacy import erasure, holdings, housekeeping
from conversations.records.search.models import SearchEntry
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.errors import Conflict
from dashboard.jobs import running, uploads
from dashboard.jobs.models import Job, State, Superseded
from dashboard.storage import compaction
from dashboard.storage.batches import ids_of, in_batches

TITLE = "Apply retention"
SCHEDULE = "Schedule"
BATCH = 500

# A feature removes its own small rows that have had their time.
tidying = Signal()
# Sent with the `job` and the `retention` once privacy mode reaches stored words. A feature empties
# the rows whose figures stay, which would otherwise be removed whole.
emptying = Signal()


def start(*, actor: str, asked: bool = False) -> Job:
    queued = Job.objects.filter(kind="sweep", state=State.QUEUED)
    if waiting := queued.first():
        waiting.data["asked"] = asked or waiting.data.get("asked", False)
        if queued.filter(pk=waiting.pk, runs=waiting.runs).update(data=waiting.data):
            return waiting
    return running.start("sweep", TITLE, actor=actor, asked=asked)


def last_run() -> Job | None:
    return Job.objects.filter(kind="sweep", state=State.DONE).order_by("finished_at").last()


def next_run() -> datetime | None:
    """None when the schedule has not run within its hour, as when beat is not running."""
    scheduled = Job.objects.filter(kind="sweep", actor=SCHEDULE).first()
    due = scheduled and scheduled.created_at + timedelta(seconds=settings.SWEEP_SECONDS)
    return due if due and due > timezone.now() - timedelta(minutes=5) else None


def backlog(retention: Retention) -> int:
    expired = Conversation.objects.filter(last_message_at__lte=retention.cutoff, deleted_at=None)
    return expired.count() + erasure.hidden().count()


def caught_up(*, actor: str) -> Retention:
    """Today's setting alone, for storing old data. What an earlier one let expire goes first."""
    while not (retention := retention_settings.if_caught_up()):
        run_now(actor=actor)
    return retention


def run_now(*, actor: str) -> None:
    job = running.run_here("sweep", TITLE, actor=actor)
    if job.state == State.QUEUED:  # this process is stopping
        raise Superseded
    if job.state != State.DONE:
        raise Conflict(
            "Retention was changed, and the sweep that must run first did not finish. "
            "See Settings, Jobs, and then try again."
        )


def run(job: Job) -> None:
    # Another sweep may finish first, and let an import in. That is not held to this one's rule.
    newest = Conversation.objects.aggregate(pk=Max("pk", default=0))["pk"]
    live = Conversation.objects.filter(deleted_at=None).exclude(pk__gt=newest)
    messages = Message.objects.filter(conversation__deleted_at=None).exclude(
        conversation__gt=newest
    )
    with retention_settings.applying() as retention:
        job.total = job.done + backlog(retention)
        # The second kind is what an interrupted deletion of an agent leaves.
        for going in (
            live.filter(last_message_at__lte=retention.cutoff),
            live.exclude(agent__deleted_at=None),
        ):
            erasure.hide_all(ids_of(going))
            job.checkpoint()
        _expire_messages(job, messages, retention)
        _empty_messages(job, messages, retention)
        for batch in _batches(job, live.filter(title_written_at__lte=retention.content_cutoff)):
            batch.update(title="", title_written_at=None)
        left = live.filter(contact_written_at__lte=retention.content_cutoff)
        for batch in _batches(job, left):
            batch.update(contact=None, contact_written_at=None)
        for batch in _batches(job, live.filter(claims_written_at__lte=retention.content_cutoff)):
            batch.update(claims=None, claims_written_at=None)
        for with_expired in (
            live.filter(notes__created_at__lte=retention.content_cutoff),
            live.filter(episodes__commented_at__lte=retention.content_cutoff),
            live.filter(actions__written_at__lte=retention.content_cutoff),
            live.filter(actions__written_at=None, actions__created_at__lte=retention.cutoff),
        ):
            files.discard(files.holding(with_expired.values("pk")))
        comments = HandoverEpisode.objects.filter(commented_at__lte=retention.content_cutoff)
        for batch in _batches(job, comments.filter(conversation__in=live)):
            batch.update(comment="", commented_at=None)
        for rows in holdings.expired(retention.content_cutoff):
            _remove_all(job, rows)
        changes.prune(job)
    tidying.send(None)
    housekeeping.tidy()
    uploads.remove_abandoned()
    erasure.purge(job)
    compaction.refresh_statistics()
    # Only the latest of the sweeps that found nothing is worth listing.
    Job.objects.filter(kind="sweep", state=State.DONE, done=0, actor=job.actor).delete()


def _batches(job: Job, rows: QuerySet[Any]) -> Iterator[QuerySet[Any]]:
    ids = ids_of(rows)
    job.total += len(ids)
    for batch in in_batches(ids, BATCH):
        yield rows.model._base_manager.filter(pk__in=batch)
        job.checkpoint(len(batch))


def _remove_all(job: Job, rows: QuerySet[Any]) -> None:
    while keys := list(rows.values_list("pk", flat=True)[:BATCH]):
        holdings.remove(rows.filter(pk__in=keys))
        job.checkpoint(len(keys))


def _expire_messages(job: Job, messages: QuerySet[Message], retention: Retention) -> None:
    """The early messages of conversations that are still going on."""
    for batch in _batches(job, messages.filter(created_at__lte=retention.cutoff)):
        with transaction.atomic():
            conversations = summaries.lock_conversations_of(batch)
            files.discard(files.holding(conversations), "Messages in it have expired.")
            job.count(messages=batch.delete()[1].get(Message._meta.label, 0))
            for pk in conversations:
                summaries.refresh(pk)
            summaries.refresh_unsourced(conversations)


def _empty_messages(job: Job, messages: QuerySet[Message], retention: Retention) -> None:
    """What privacy mode reaches."""
    if retention.content_cutoff <= retention.cutoff:
        return
    emptying.send(None, job=job, retention=retention)
    holding = messages.filter(created_at__lte=retention.content_cutoff, has_content=True)
    for batch in _batches(job, holding):
        with transaction.atomic():
            conversations = summaries.lock_conversations_of(batch)
            # An answer that is still being written must not reach the cache either.
            pointing = Conversation.objects.filter(pk__in=conversations).exclude(cache_key="")
            CachedAnswer.objects.filter(key__in=pointing.values("cache_key")).delete()
            pointing.update(cache_key="")
            SearchEntry.objects.filter(message__in=batch).delete()
            Feedback.objects.filter(message__in=batch).update(**Feedback.no_content())
            job.count(emptied=batch.update(**Message.no_content()))
            summaries.refresh_unsourced(conversations)
