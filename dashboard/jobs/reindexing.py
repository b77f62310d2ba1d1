"""Brings the stored terms of a full-text index up to date, while it is being searched.

Each new version of an index's terms comes with a migration that calls `queue`. The job always
writes today's terms, so an installation that skips versions reads its rows once.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models import Model, QuerySet

from dashboard.jobs.models import Job, State
from dashboard.storage.batches import give_way

Row = TypeVar("Row", bound=Model)

BATCH = 200
_UNFINISHED = (State.QUEUED, State.RUNNING, State.FAILED)


def queue(kind: str, title: str, *, model: str) -> migrations.RunPython:
    """Replaces an earlier version's job, whose rows are out of date again. Depend on `jobs`."""

    def forwards(apps: Any, editor: BaseDatabaseSchemaEditor) -> None:
        database = editor.connection.alias
        jobs = apps.get_model("jobs", "Job").objects.using(database)
        jobs.filter(kind=kind, state__in=_UNFINISHED).delete()
        if apps.get_model(model).objects.using(database).exists():
            jobs.create(kind=kind, title=title, actor="an upgrade")

    def backwards(apps: Any, editor: BaseDatabaseSchemaEditor) -> None:
        jobs = apps.get_model("jobs", "Job").objects.using(editor.connection.alias)
        jobs.filter(kind=kind).delete()

    return migrations.RunPython(forwards, backwards)


def is_unfinished(kind: str) -> bool:
    return Job.objects.filter(kind=kind, state__in=_UNFINISHED).exists()


def rewrite(job: Job, rows: QuerySet[Row], terms_of: Callable[[Row], str]) -> None:
    """Newest first. It holds one row at a time, so it keeps no writer waiting."""
    job.total = job.total or rows.count()
    table = rows.model._default_manager
    while True:
        left = rows.filter(pk__lt=job.data["before"]) if "before" in job.data else rows
        if not (batch := list(left.order_by("-pk")[:BATCH])):
            return
        for row in batch:
            stored, terms = row.serializable_value("terms"), terms_of(row)
            if terms != stored:
                # A row that was erased or rewritten since it was read stays so.
                job.count(rewritten=table.filter(pk=row.pk, terms=stored).update(terms=terms))
        job.checkpoint(len(batch), before=batch[-1].pk)
        give_way()
