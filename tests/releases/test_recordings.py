"""What any release stored opens whole."""

import json
import re
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from tests.operations.test_long_jobs import rows
from tests.releases.queued import assert_finished
from tests.support.furnishing import assert_all_there

pytestmark = pytest.mark.database_independent
RECORDINGS = sorted(path.parent for path in Path(__file__).parent.glob("*/backup.zip"))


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


def restore(installation, backup):
    """Its dates move up to the last day. Retention would rightly hide it, and its export expire."""
    manifest = json.loads(zipfile.Path(backup, "manifest.json").read_text())
    age = datetime.now(UTC) - datetime.fromisoformat(manifest["created_at"])
    days = (age + timedelta(minutes=30)).days
    installation.run("restore", backup)
    move_forward(installation.data / "greenroom.sqlite3", days)
    return days


def later(text, days):
    def moved(match):
        return str(date.fromisoformat(match[0]) + timedelta(days))

    text = re.sub(r'(?<=At": )\d{10}', lambda seconds: str(int(seconds[0]) + days * 86_400), text)
    return re.sub(r"\d{4}-\d\d-\d\d(?=T\d\d:)", moved, text)


def move_forward(database, days):
    with closing(sqlite3.connect(database)) as db, db:
        dates = db.execute(
            "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c "
            "WHERE t.type = 'table' AND c.type IN ('date', 'datetime')"
        )
        for table, column in dates.fetchall():
            moved = f"date(substr({column}, 1, 10), '+{days} days') || substr({column}, 11)"
            db.execute(f"UPDATE {table} SET {column} = {moved}")
