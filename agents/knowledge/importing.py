"""The job that reads an uploaded file into an index. Documents are replaced by ID, so it can repeat."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.db import transaction

from agents.knowledge import documents, owners, readers
from agents.knowledge.models import Document, Index
from agents.knowledge.readers.rows import Note, Row
from dashboard.errors import NotFound
from dashboard.jobs import running, uploads
from dashboard.jobs.models import Job
from dashboard.language import reading
from dashboard.storage import compaction
from dashboard.storage.batches import give_way
from dashboard.validation import clean_json

BATCH = 200


def start(
    index: Index,
    files: Iterable[tuple[str, IO[bytes] | Path | str]],
    *,
    actor: str,
    tags: Iterable[str] = (),
    encoding: str = "",
    here: bool = False,
) -> list[Job]:
    """A job for each file. With `here`, they run in this process and are returned finished."""
    begin, jobs = running.run_here if here else running.start, []
    shared: dict[str, Any] = {"index": index.pk, "tags": list(tags), "encoding": encoding}
    for name, file in files:
        title = f"Import {name[:150]} into “{index}”"
        where = _handed_over(file, here)
        jobs.append(begin("import_documents", title, actor=actor, name=name, **where, **shared))
    return jobs


def _handed_over(file: IO[bytes] | Path | str, here: bool) -> dict[str, Any]:
    if not isinstance(file, Path | str):
        return {"upload": uploads.keep(File(file))}
    if here:
        return {"path": str(file)}
    with Path(file).open("rb") as opened:
        return _handed_over(opened, here)


def report_lines(job: Job) -> list[str]:
    """What came of it, but for `job.error`."""
    added, updated, failed = (job.data.get(key, 0) for key in ("added", "updated", "failed"))
    left_out = f", {failed:,} left out" if failed else ""
    return [
        f"{added:,} document{'s' * (added != 1)} added, {updated:,} updated{left_out}.",
        *job.data.get("problems", []),
        *job.data.get("notes", []),
    ]


def run(job: Job) -> None:
    index, name = Index.objects.filter(pk=job.data["index"]).first(), job.data["name"]
    with uploads.source_of(job) as file:
        if index is None:
            raise NotFound("The index has been deleted.")
        encoding = job.data["encoding"]
        if not encoding and readers.ending_of(name) not in readers.BINARY:
            encoding = job.data["guessed"] = reading.legacy_encoding(file)
        rows = islice(readers.read(name, file, encoding), job.data.get("read", 0), None)
        while batch := list(islice(rows, BATCH)):
            ready = _ready(job, index, batch)
            with transaction.atomic():
                replaced = documents.save(index, ready)
                job.count(read=len(batch), added=len(ready) - replaced, updated=replaced)
                job.checkpoint(max(0, file.tell() - job.done))
            give_way()
        if not job.data.get("read"):
            raise reading.UnreadableFile(
                "The file has no rows. A table needs a header, and rows below it."
            )
    if job.data["read"] > 1000:
        compaction.refresh_statistics()


def _ready(job: Job, index: Index, batch: list[Row]) -> list[Document]:
    prepared = [(row[0], document) for row in batch if (document := _prepared(job, row))]
    stored = index.documents.filter(object_id__in=[each.object_id for _, each in prepared])
    whose, ready = dict(stored.values_list("object_id", "owner")), []
    for place, document in prepared:
        try:
            ready.append(owners.claim(document, whose))
        except ValueError as error:
            job.note_problem(f"{place}: {error}.")
    return ready


def _prepared(job: Job, row: Row) -> Document | None:
    place, record = row
    if isinstance(record, Note):
        job.data["notes"] = [*job.data.get("notes", []), f"{place}: {record.text}."][:50]
        return None
    try:
        if isinstance(record, ValueError):
            raise record
        document = owners.prepare(clean_json(record))
    except (ValueError, RecursionError) as error:
        job.note_problem(f"{place}: {str(error) or 'it is nested too deeply'}.")
        return None
    document.source = f"file:{job.data['name']}"[:300]
    if tags := job.data["tags"]:
        document.record["_tags"] = list(dict.fromkeys([*document.tags, *tags]))
    return document
