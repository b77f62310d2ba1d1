"""Records what an import does to an index, and undoes it."""

import json
from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from agents.knowledge import documents
from agents.knowledge.models import Change, Document, Index
from dashboard.audit import log
from dashboard.errors import Conflict, NotFound
from dashboard.jobs import running, uploads
from dashboard.jobs.models import Job
from dashboard.storage.batches import give_way, ids_of, in_batches
from dashboard.storage.encryption import digest

_BATCH = 200


def save(job: Job, index: Index, batch: Sequence[Document]) -> int:
    """As `documents.save`. Call it with the index locked."""
    stored = _stored(index, [each.object_id for each in batch])
    changes = []
    for new in batch:
        documents.keep_questions(new, old := stored.get(new.object_id))
        if (outcome := _digest(new)) != _digest(old):
            change = _before(job, old) if old else _before_adding(job, index, new)
            change.outcome = outcome
            change.overwrote = bool(old and _is_anothers(old, new))
            changes.append(change)
    Change.objects.bulk_create(changes)
    job.count(changed=len(changes), overwritten=sum(each.overwrote for each in changes))
    return documents.save(index, batch)


def _is_anothers(old: Document, new: Document) -> bool:
    """Where its source is not recorded, a document with other contents may be another file's."""
    return old.source != new.source if old.source else old.record != new.record


def remove(job: Job, index: Index, going: QuerySet[Document]) -> None:
    for keys in in_batches(ids_of(going), _BATCH):
        with transaction.atomic():
            lock(index)
            batch = going.filter(pk__in=keys).order_by("pk")
            changes = Change.objects.bulk_create(_before(job, each) for each in batch)
            documents.remove(batch, with_changes=False)
            job.count(changed=len(changes), removed=len(changes))
            job.checkpoint()


def lock(index: Index) -> None:
    """An index's writers take turns."""
    if not list(Index.objects.select_for_update().filter(pk=index.pk)):
        raise NotFound("The index has been deleted.")


def lock_indices_of(owner: str) -> None:
    """So that no import or undo moves one of their documents while they are being erased."""
    theirs = Q(pk__in=documents.owned_by(owner).values("index"))
    theirs |= Q(pk__in=Change.objects.filter(owner=owner, owner__gt="").values("index"))
    list(Index.objects.select_for_update().filter(theirs).order_by("pk").values("pk"))


@transaction.atomic
def start_undoing(imported: Job, index: Index, *, actor: str) -> Job:
    lock(index)
    imported.refresh_from_db()
    total = Change.objects.filter(job=imported).count()
    if imported.data.get("undone_by") or not total:
        raise Conflict("Nothing of this import is left to undo.")
    if index.changes.filter(job__gt=imported.pk, job__data__name=imported.data["name"]).exists():
        raise Conflict("This file has been imported again since. Undo the later import first.")
    title = f"Undo the import of {imported.data['name'][:150]} into “{index}”"
    job = running.start(
        "undo_import", title, actor=actor, total=total, index=index.pk, imported=imported.pk
    )
    imported.data["undone_by"], imported.can_retry = job.pk, False
    imported.save(update_fields=["data", "can_retry"])
    if imported.data.get("kept"):
        uploads.discard(imported)
    log.record(actor, log.Action.ROLLED_BACK, f"an import into the index “{index}”")
    return job


def undo(job: Job) -> None:
    index = Index.objects.filter(pk=job.data["index"]).first()
    if index is None:
        raise NotFound("The index has been deleted.")
    waiting = index.changes.filter(job=job.data["imported"]).order_by("pk")
    while waiting.exists():
        with transaction.atomic():
            lock(index)
            # Locked, so that the erasure of a user waits, and then finds what was restored.
            batch = list(waiting.select_for_update()[:_BATCH])
            _undo(job, index, batch)
            Change.objects.filter(pk__in=[each.pk for each in batch]).delete()
            job.checkpoint(len(batch))
        give_way()


def _undo(job: Job, index: Index, batch: list[Change]) -> None:
    """A document that has changed again since the import is left as it is."""
    stored = _stored(index, [each.object_id for each in batch])
    untouched = [each for each in batch if each.outcome == _digest(stored.get(each.object_id))]
    added = [each.object_id for each in untouched if each.record is None]
    former = [
        Document(object_id=each.object_id, record=each.record, owner=each.owner, source=each.source)
        for each in untouched
        if each.record is not None
    ]
    documents.remove(index.documents.filter(object_id__in=added), with_changes=False)
    documents.save(index, former)
    job.count(restored=len(former), removed=len(added), left=len(batch) - len(untouched))


def _stored(index: Index, ids: list[str]) -> dict[str, Document]:
    return {each.object_id: each for each in index.documents.filter(object_id__in=ids)}


def _before(job: Job, old: Document) -> Change:
    return Change(
        job=job,
        index_id=old.index_id,
        object_id=old.object_id,
        owner=old.owner,
        record=old.record,
        source=old.source,
    )


def _before_adding(job: Job, index: Index, new: Document) -> Change:
    return Change(job=job, index=index, object_id=new.object_id, owner=new.owner)


def _digest(document: Document | None) -> str:
    if document is None:
        return ""
    # PostgreSQL gives 1e20 back as a whole number, so all numbers are compared in one form.
    record = json.loads(json.dumps(document.record), parse_float=_number)
    return digest(json.dumps([document.source, document.owner, record], sort_keys=True))


def _number(text: str) -> int | float:
    return int(Decimal(text)) if float(text).is_integer() else float(text)
