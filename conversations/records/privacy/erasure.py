"""Deletion. Conversations are hidden at once; a job then removes every trace of them."""

import zlib
from array import array
from collections.abc import Callable, Sequence

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone

from conversations.models import Conversation
from conversations.models.conversation import PendingDeletion, is_pending_deletion
from conversations.records.auditing import agents_of
from conversations.records.cache.models import CachedAnswer
from conversations.records.exports import files
from conversations.records.privacy import holdings
from conversations.records.privacy.models import DeletionBatch, Receipt
from dashboard.audit import log
from dashboard.jobs import running
from dashboard.jobs.models import Job, State
from dashboard.language.text import counted
from dashboard.storage import cascade, compaction, fulltext, sql
from dashboard.storage.batches import give_way, heavy_batches, ids_of, in_batches, shared_out

HIDE_BATCH = 5000
_LIST_BATCH = 100_000
PURGE_BATCH = 2000
# A batch of the purge ends early with so many messages, since other writers may be waiting.
PURGE_MESSAGES = 8000

# Sent once the hidden conversations are gone, before the database's files are scrubbed.
purged = Signal()
# Sent with the `conversations`, in the transaction that hides them.
hiding = Signal()


def delete(rows: QuerySet[Conversation], *, actor: str, where: str = "") -> Job:
    return delete_ids(ids_of(rows), actor=actor, where=where)


def delete_ids(ids: Sequence[int], *, actor: str, where: str = "") -> Job:
    """They are hidden when it returns."""
    what, agents = f"{counted(len(ids), 'conversation')} {where}".strip(), agents_of(ids)
    # One step, so that a crash leaves either all of them or none.
    with transaction.atomic():
        log.record(actor, log.Action.DELETED, what, agents)
        (hide if len(ids) <= HIDE_BATCH else _set_aside)(ids)
        job = finish_later(f"Delete {what}", actor=actor)
    if len(ids) > HIDE_BATCH:
        hide_all(ids)
    return job


def delete_later(ids: Sequence[int], *, actor: str) -> Job:
    """For more than can be hidden while someone waits. Nobody can read them meanwhile."""
    what, agents = counted(len(ids), "conversation"), agents_of(ids)
    with transaction.atomic():
        log.record(actor, log.Action.DELETED, what, agents)
        _set_aside(ids)
        return running.start("erase", f"Delete {what}", actor=actor, total=len(ids))


def _set_aside(ids: Sequence[int]) -> None:
    """Listing a million keys takes seconds, where marking their rows takes a minute."""
    DeletionBatch.objects.bulk_create(
        DeletionBatch(keys=zlib.compress(array("q", ids[start : start + HIDE_BATCH]), 1))
        for start in range(0, len(ids), HIDE_BATCH)
    )
    listing = f"INSERT INTO conversations_pendingdeletion SELECT value {sql.rows_of_keys()}"
    for start in range(0, len(ids), _LIST_BATCH):
        keys = sql.listed(ids[start : start + _LIST_BATCH])
        sql.run(f"{listing} WHERE true ON CONFLICT DO NOTHING", keys)
    holdings.remove_with_hidden(Conversation.objects.filter(is_pending_deletion("pk")))


def hide_all(ids: Sequence[int]) -> None:
    for batch in in_batches(ids, HIDE_BATCH):
        hide(batch)


@transaction.atomic
def hide(ids: Sequence[int]) -> None:
    conversations = Conversation.objects.filter(pk__in=sql.among(ids))
    conversations.filter(deleted_at=None).update(deleted_at=timezone.now())
    PendingDeletion.objects.filter(pk__in=sql.among(ids)).delete()
    holdings.remove_with_hidden(conversations)
    hiding.send(None, conversations=conversations)


def drop_cache_entry(conversation: Conversation, *, unless: str) -> None:
    """A conversation points at one entry. The one that it stops pointing at could outlive it."""
    if conversation.cache_key not in {"", unless}:
        CachedAnswer.objects.filter(key=conversation.cache_key).delete()


def hidden() -> QuerySet[Conversation]:
    return Conversation.objects.filter(deleted_at__isnull=False)


def finish_later(title: str, *, actor: str) -> Job:
    """One job removes all that is hidden, so a run of deletions shares the one that is waiting."""
    if waiting := Job.objects.filter(
        kind="erase", state=State.QUEUED, finished_at=None, runs=0
    ).first():
        return waiting
    return running.start("erase", title, actor=actor)


def purge(job: Job) -> None:
    """Removes the hidden conversations, then what the database's files still hold of them."""
    receipts = list(
        Receipt.objects.filter(completed_at=None, ready=True).values_list("pk", flat=True)
    )
    hide_batches(job)
    job.total = job.done + hidden().count()
    with heavy_batches() as pause:
        while batch := _next_batch():
            removed = sum(shared_out(_remove, batch))
            job.count(conversations=removed)
            job.checkpoint(removed)
            pause()
            hide_batches(job, pause)  # Their own job may be waiting for this one's thread.
    purged.send(None)
    files.remove_expired()
    unfinished = Job.objects.filter(kind__in=["erase", "sweep"], finished_at=None).exclude(
        pk=job.pk
    )
    # An hourly sweep that found nothing has nothing to take out of the files. One that was
    # interrupted may have removed a batch without counting it.
    removed_some = job.kind == "erase" or job.done or job.runs > 1
    owed = compaction.scrubs_owed()
    if removed_some or owed or receipts or job.data.get("asked") or unfinished.exists():
        for _ in fulltext.forget_deleted():
            job.checkpoint()
            give_way()
        job.checkpoint(rewritten=compaction.scrub(whatever_the_size=job.data.get("compact", False)))
        compaction.settle(owed)
    Receipt.objects.filter(pk__in=receipts).update(completed_at=timezone.now())


def hide_batches(job: Job, pause: Callable[[], None] = give_way) -> None:
    """Any job may, and several at once."""
    while batch := DeletionBatch.objects.order_by("pk").first():
        shared_out(hide, array("q", zlib.decompress(batch.keys)))
        batch.delete()
        job.checkpoint()
        pause()


def _next_batch() -> list[int]:
    """The newest first, so that a small deletion does not wait for a large one."""
    waiting = hidden().order_by("-deleted_at").values_list("pk", "message_count")
    batch, messages = [], 0
    for pk, count in waiting[:PURGE_BATCH]:
        batch.append(pk)
        if (messages := messages + count) >= PURGE_MESSAGES:
            break
    return sorted(batch)


@transaction.atomic
def _remove(ids: Sequence[int]) -> int:
    held = Conversation.objects.select_for_update().filter(pk__in=sql.among(ids))
    return cascade.delete(Conversation, [*held.order_by("pk").values_list("pk", flat=True)])
