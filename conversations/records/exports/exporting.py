"""The export job."""

import errno
from collections.abc import Iterator, Sequence
from datetime import timedelta

from django.db import OperationalError, transaction
from django.utils import timezone

from agents.models import Agent
from conversations.records.auditing import agents_of
from conversations.records.exports import files, formats, sharing
from conversations.records.exports.models import Export, ExportItem, Format
from dashboard.audit import log
from dashboard.errors import Conflict, is_disk_full
from dashboard.jobs import running
from dashboard.jobs.models import Job, Superseded
from dashboard.language.text import counted
from dashboard.storage import sql
from dashboard.storage.batches import in_batches, keys_in, shared_out

LIFETIME = timedelta(hours=24)
PART_CHARACTERS = 2**21
_LISTED = 100_000  # keys at once
_INTO = f"INSERT INTO {ExportItem._meta.db_table} (export_id, conversation_id)"


def start(ids: Sequence[int], format_name: str, *, actor: str) -> Job:
    export = Export.objects.create(format=format_name, expires_at=timezone.now() + LIFETIME)

    def list_items(keys: Sequence[int]) -> list[Agent]:
        for batch in in_batches(keys, _LISTED):
            sql.run(f"{_INTO} SELECT %s, value {sql.rows_of_keys()}", export.pk, sql.listed(batch))
        return agents_of(keys)

    agents = list({agent for found in shared_out(list_items, ids) for agent in found})
    what = f"{counted(len(ids), 'conversation')} as {Format(format_name).label}"
    with transaction.atomic():
        log.record(actor, log.Action.EXPORTED, what, agents)
        job = running.start(
            "export", f"Export {what}", actor=actor, total=len(ids), parts=0, after=0, size=0
        )
        Export.objects.filter(pk=export.pk).update(job=job)
    return job


def run(job: Job) -> None:
    export = files.current().filter(job=job).first()
    if export is None:
        raise Conflict("Something in it was deleted, or its time is up. Export again.")
    layout = formats.LAYOUTS[export.format]
    pieces: list[str] = []
    size = 0

    def write(after: int, closing: str = "") -> None:
        joint = layout.between if pieces else ""
        lead = joint if job.data["parts"] else layout.opening
        content = (lead + layout.between.join(pieces) + closing).encode()
        files.write_part(export, job.data["parts"], content)
        job.count(parts=1, size=len(content))
        job.checkpoint(len(pieces), after=after, closed=not after)

    try:
        if job.data.get("closed"):
            return
        remaining = _remaining(export, job.data["after"])
        for pk, text in sharing.records(export, remaining, job.total - job.done):
            pieces.append(text)
            size += len(text)
            if size >= PART_CHARACTERS:
                write(pk)
                pieces, size = [], 0
        write(0, layout.closing)
    except Superseded:
        # It may have been discarded between the last check and the last write.
        if not files.current().filter(pk=export.pk).exists():
            files.remove(str(export.pk))
        raise
    except (OSError, OperationalError) as error:
        if is_disk_full(error):
            # Chats need the space more, and so does saying that this job failed.
            files.remove(str(export.pk))
            job.checkpoint(-job.done, parts=0, after=0, size=0, closed=False)
            raise OSError(errno.ENOSPC, "disk full") from error
        raise


def _remaining(export: Export, after: int) -> Iterator[list[int]]:
    """PostgreSQL has no statistics on rows so new, and sorts them all whenever it is asked for some."""
    items = export.items.order_by("conversation_id").values("conversation_id")
    while keys := keys_in(items.filter(conversation_id__gt=after)[:_LISTED], "conversation_id"):
        for start in range(0, len(keys), size := formats.CONVERSATIONS_AT_ONCE):
            yield list(keys[start : start + size])
        after = keys[-1]
