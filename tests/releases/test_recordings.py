"""What any release stored opens whole."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.releases.queued import assert_finished
from tests.support.furnishing import assert_all_there
from tests.support.processes import rows
from tests.support.releases import RECORDINGS, later, restore

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.name)
def test_a_releases_data_opens_whole(installation, recording):
    days = restore(installation, recording / "backup.zip")
    inventory = json.loads((recording / "inventory.json").read_text())
    inventory["api"] = json.loads(later(json.dumps(inventory["api"]), days))
    installation.serve()

    assert_all_there(installation, inventory)
    assert rows(installation, "PRAGMA foreign_key_check") == []


def test_a_damaged_database_is_not_upgraded(installation):
    installation.run("restore", RECORDINGS[0] / "backup.zip")
    with closing(sqlite3.connect(installation.data / "greenroom.sqlite3")) as db, db:
        db.execute("DELETE FROM conversations_conversation")
    applied = rows(installation, "SELECT name FROM django_migrations")

    assert "damaged, so it was not upgraded" in installation.refusal("sweep")
    assert rows(installation, "SELECT name FROM django_migrations") == applied


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.name)
def test_the_jobs_that_a_release_queued_are_finished(installation, recording):
    days = restore(installation, recording / "queued.zip")
    for upload in (installation.data / "files/uploads").iterdir():
        upload.write_text(later(upload.read_text(), days))
    installation.serve()

    assert_finished(installation, json.loads((recording / "queued.json").read_text()))
