"""Rows that a release indexed get today's search."""

from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from agents.knowledge.models import Chunk, Index
from conversations.records.search import index
from conversations.records.search.models import SearchEntry
from dashboard.jobs import reindexing, running
from dashboard.jobs.models import Job, stopping
from dashboard.language.terms import stems, terms
from dashboard.storage.fulltext import column
from tests.support.http import eventually
from tests.support.inbox import run_jobs, titles
from tests.support.knowledge import add_documents
from tests.support.releases import RECORDINGS, restore

TEXTS = ["الدفع والشحن", "about ORD48213", "ថ្លៃដឹកជញ្ជូន"]


def upgrade():
    for app in ("conversations", "knowledge"):
        config = apps.get_app_config(app)
        [file] = Path(config.path).glob("migrations/*_reindex_*.py")
        [queue] = import_module(f"{config.name}.migrations.{file.stem}").Migration.operations
        queue.code(apps, SimpleNamespace(connection=connection))


@pytest.fixture
def released(api, agent):
    for number, text in enumerate(TEXTS):
        agent.ask(text, id=f"c{number}")
        add_documents(api, [{"objectID": f"doc{number}", "content": text}])
        Chunk.objects.filter(document__object_id=f"doc{number}").update(
            terms=column(stems(terms(text)))
        )
    for entry in SearchEntry.objects.select_related("message"):
        entry.terms = column(terms(entry.message.text))
        entry.save()
    upgrade()


def test_search_works_before_the_job_and_is_better_after_it(released, admin):
    def found(typed):
        page = admin.read(Index.objects.get().get_absolute_url(), q=typed)
        return titles(admin, q=typed), [text for n, text in enumerate(TEXTS) if f"doc{n}" in page]

    assert [found(text) for text in TEXTS] == [([text], [text]) for text in TEXTS]
    assert found("الشحن") == found("48213") == ([], [])

    run_jobs()

    for typed, text in zip(["الشحن", "48213", "ជញ្ជូន"], TEXTS, strict=True):
        assert found(typed) == found(text) == ([text], [text])
    job = Job.objects.get(kind="reindex_messages")
    assert "6 read, 3 indexed again." in admin.read(job.get_absolute_url())


def test_an_interrupted_job_carries_on_and_brings_back_nothing_erased(released, admin, monkeypatch):
    monkeypatch.setattr(reindexing, "BATCH", 2)
    job, read = Job.objects.get(kind="reindex_messages"), []

    def column_for(text, real=index.column_for):
        read.append(text)
        if len(read) == 4:
            SearchEntry.objects.filter(conversation__external_id="c1").delete()
            stopping.set()
        return real(text)

    monkeypatch.setattr(index, "column_for", column_for)
    try:
        running.run(job.pk)
    finally:
        stopping.clear()
    assert titles(admin, q="الشحن") == []
    run_jobs()

    assert titles(admin, q="الشحن") == [TEXTS[0]]
    assert titles(admin, q="48213") == []
    assert len(read) == 6


def test_a_later_version_replaces_an_unfinished_job(released):
    Job.objects.update(data={"before": 1})

    upgrade()

    assert [job.data for job in Job.objects.all()] == [{}, {}]


@pytest.mark.database_independent
def test_an_upgraded_installation_indexes_its_data_again_by_itself(installation):
    restore(installation, RECORDINGS[0] / "backup.zip")
    installation.serve()
    admin = installation.admin(exists=True)

    def finished():
        page = admin.read("/settings/jobs/")
        return all(f"search of {what} Done" in page for what in ("conversations", "knowledge"))

    eventually(finished)
    assert titles(admin, q="støvler")
