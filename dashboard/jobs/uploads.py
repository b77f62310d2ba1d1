"""Files that wait, in the shared storage, for a job to read them."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.utils import timezone

from dashboard.errors import DiskFull, NotFound, Refusal, is_disk_full
from dashboard.jobs.models import Job


def keep(upload: File[Any]) -> str:
    name = f"uploads/{uuid.uuid4().hex}"
    try:
        return default_storage.save(name, upload)
    except OSError as error:
        if not is_disk_full(error):
            raise
        default_storage.delete(name)  # The part that was written takes the last of the room.
        raise DiskFull from None


@contextmanager
def source_of(job: Job) -> Iterator[IO[bytes]]:
    """The job's file: a command's `path`, or an `upload`, which goes once no run can need it."""
    upload = job.data.get("upload")
    try:
        file = default_storage.open(upload) if upload else Path(job.data["path"]).open("rb")  # noqa: SIM115
    except FileNotFoundError:
        raise NotFound("The file is no longer there. Import it again.") from None
    try:
        with file:
            job.total = file.seek(0, 2)
            file.seek(0)
            yield file
    except Refusal:
        _finish_with(job)
        raise
    _finish_with(job)


def _finish_with(job: Job) -> None:
    upload = job.data.get("upload")
    if upload and not job.data.get("kept"):
        default_storage.delete(upload)
    elif not upload and job.data.pop("kept", False):
        job.this_run().update(data=job.data)


def kept(job: Job) -> IO[bytes]:
    """The file of a finished job that set `kept` in its data. It stays for a day."""
    with suppress(FileNotFoundError):
        if job.data.get("kept"):
            return default_storage.open(job.data["upload"])
    raise NotFound("The file is no longer there. Upload it again.")


def discard(job: Job) -> None:
    default_storage.delete(job.data["upload"])
    job.data["kept"] = False
    job.save(update_fields=["data"])


def listing(folder: str) -> tuple[list[str], list[str]]:
    try:
        return default_storage.listdir(folder)
    except FileNotFoundError:
        return [], []


def remove_abandoned() -> None:
    keeping = Job.objects.filter(data__kept=True)
    for job in keeping.filter(finished_at__lt=timezone.now() - timedelta(days=1)):
        discard(job)
    wanted = keeping | Job.objects.filter(finished_at=None)
    awaited = {data.get("upload") for data in wanted.values_list("data", flat=True)}
    for name in (f"uploads/{file}" for file in listing("uploads")[1]):
        just_arrived = default_storage.get_modified_time(name) > timezone.now() - timedelta(
            minutes=1
        )
        if name not in awaited and not just_arrived:
            default_storage.delete(name)
