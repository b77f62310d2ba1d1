"""An export's file. It is stored in numbered parts, so that any storage can take it in steps."""

from collections.abc import AsyncIterator
from typing import Any

from asgiref.sync import sync_to_async
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db.models import QuerySet
from django.utils import timezone

from conversations.records.exports.models import Export, ExportItem
from dashboard.jobs import running, uploads
from dashboard.jobs.models import Job
from dashboard.storage.batches import give_way
from dashboard.storage.database import release_request_connection


def _name(export: Export, part: int) -> str:
    return f"exports/{export.pk}/{part:06}"


def write_part(export: Export, part: int, content: bytes) -> None:
    default_storage.delete(_name(export, part))  # a killed run may have left half of it
    default_storage.save(_name(export, part), ContentFile(content))


async def read(export: Export, parts: int) -> AsyncIterator[bytes]:
    def read_part(part: int) -> bytes:
        with default_storage.open(_name(export, part)) as file:
            return bytes(file.read())

    await release_request_connection()
    for part in range(parts):
        yield await sync_to_async(read_part)(part)


def current() -> QuerySet[Export]:
    return Export.objects.filter(expires_at__gt=timezone.now())


def holding(conversation_ids: Any) -> QuerySet[Export]:
    items = ExportItem.objects.filter(conversation_id__in=conversation_ids)
    return current().filter(pk__in=items.values("export"))


def discard(exports: QuerySet[Export], why: str = "Something in it was deleted.") -> None:
    for export in exports.order_by("pk"):  # Several batches may be hidden at once.
        Export.objects.filter(pk=export.pk).update(expires_at=timezone.now())
        jobs = Job.objects.filter(export=export)
        running.cancel(jobs, f"{why} Export again.")
        for job in jobs:
            jobs.update(data=job.data | {"gone": why})
        remove(str(export.pk))


def remove(folder: str) -> None:
    for part in uploads.listing(f"exports/{folder}")[1]:
        default_storage.delete(f"exports/{folder}/{part}")
    default_storage.delete(f"exports/{folder}")


def remove_expired() -> None:
    folders = set(uploads.listing("exports")[0])
    for folder in folders - {str(pk) for pk in current().values_list("pk", flat=True)}:
        remove(folder)
    for export in Export.objects.filter(expires_at__lte=timezone.now()):
        while ExportItem.objects.filter(pk__in=export.items.values("pk")[:20_000]).delete()[0]:
            give_way()
        export.delete()
