"""Gives each side of a comparison its own copy of the same data."""

import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.processes import Installation


@contextmanager
def copied_database(url, program):
    """Gives the copy's address, which is empty for SQLite as the original's is."""
    if not url:
        yield ""
        return
    server, _, name = url.rpartition("/")
    copy = f"{name}_copy_{'then' if program else 'now'}"

    def administer(statement):
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(statement)

    administer(f"CREATE DATABASE {copy} TEMPLATE {name} STRATEGY file_copy")
    try:
        yield f"{server}/{copy}"
    finally:
        administer(f"DROP DATABASE {copy} WITH (FORCE)")


@contextmanager
def copy_of(options, program, **environment):
    with copied_database(options.database, program) as url, tempfile.TemporaryDirectory() as folder:
        shutil.copytree(options.folder, Path(folder) / "data")
        with Installation(Path(folder), program, DATABASE_URL=url, **environment) as installation:
            yield installation
