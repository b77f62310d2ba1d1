"""The job that reads an uploaded file into an index. Documents are replaced by ID, so it can repeat."""

from itertools import islice

from django.db import transaction

from agents.knowledge import documents, owners, readers
from agents.knowledge.models import Document, Index
from agents.knowledge.readers.tables import Row
from dashboard.errors import NotFound
from dashboard.jobs import uploads
from dashboard.jobs.models import Job
from dashboard.language import reading
from dashboard.storage import compaction
from dashboard.storage.batches import give_way
from dashboard.validation import clean_json

BATCH = 200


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
    try:
        if isinstance(record, ValueError):
            raise record
        document = owners.prepare(clean_json(record))
    except (ValueError, RecursionError) as error:
        job.note_problem(f"{place}: {str(error) or 'it is nested too deeply'}.")
        return None
    if tags := job.data["tags"]:
        document.record["_tags"] = list(dict.fromkeys([*document.tags, *tags]))
    return document
