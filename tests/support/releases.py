"""The data that each release stored, opened by this one."""

import json
import re
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

from tests.support.processes import ROOT

RECORDINGS = sorted(path.parent for path in ROOT.glob("tests/releases/*/backup.zip"))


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
