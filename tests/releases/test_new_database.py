"""An empty database is laid out in one step, and must end as one that went through every migration."""

import re
import sqlite3
from contextlib import closing

import psycopg
import pytest

pytestmark = pytest.mark.database_independent

_SQLITE = """
    SELECT t.name, c.name, lower(c.type), c."notnull", c.dflt_value, c.pk
    FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'
    UNION SELECT t.name, k."from", k."table", k."to", 0, 0
    FROM sqlite_master t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'
    UNION SELECT type, tbl_name, name, sql, 0, 0 FROM sqlite_master WHERE sql > '' AND type != 'table'
"""
_POSTGRESQL = """
    SELECT table_name::text, column_name::text,
        concat_ws(' ', data_type, character_maximum_length, is_nullable, column_default, is_identity)
    FROM information_schema.columns WHERE table_schema = 'public'
        AND (table_name, column_name) != ('auth_group_permissions', 'id') -- Django's two ways differ.
    UNION SELECT conrelid::regclass::text, '', replace(pg_get_constraintdef(oid), ' NOT VALID', '')
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    UNION SELECT tablename::text, '', indexdef FROM pg_indexes WHERE schemaname = 'public'
"""
_RECORDED = "SELECT app, name FROM django_migrations"


def without_made_up_names(row):
    """Django names an index for its table and columns as they were called when it was made."""
    return tuple(re.sub(r"\w+_[0-9a-f]{8}\w*|\w+_(key|pkey)\b", "_", str(value)) for value in row)


def of_sqlite(installation):
    with closing(sqlite3.connect(installation.data / "greenroom.sqlite3")) as db:
        tables = db.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'").fetchall()
        rules = [
            (t, sql.count("CHECK"), sql.count("UNIQUE"), "AUTOINC" in sql) for t, sql in tables
        ]
        found = [*db.execute(_SQLITE), *db.execute(_RECORDED), *rules]
    (installation.data / "greenroom.sqlite3").unlink()
    return found


def of_postgresql(installation):
    with psycopg.connect(installation.environment["DATABASE_URL"]) as db:
        found = [*db.execute(_POSTGRESQL), *db.execute(_RECORDED)]
        db.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return found


@pytest.mark.parametrize("take_schema", [of_sqlite, of_postgresql])
def test_both_ways_give_the_same_schema(request, installation, take_schema):
    if take_schema is of_postgresql:
        installation.environment["DATABASE_URL"] = request.getfixturevalue("postgresql_url")
    assert "Applying conversations.0001" in installation.run("migrate", "--fake-initial").stdout
    migrated = set(map(without_made_up_names, take_schema(installation)))

    assert "The database was empty" in installation.run("migrate").stdout
    laid_out = set(map(without_made_up_names, take_schema(installation)))

    assert (migrated - laid_out, laid_out - migrated) == (set(), set())
    assert len(laid_out) > 800


def test_migrating_may_stop_short_of_the_providers(installation):
    (installation.data / "greenroom.sqlite3").unlink(missing_ok=True)

    assert "Applying contenttypes.0001" in installation.run("migrate", "contenttypes").stdout
    assert "Applying providers.0001" in installation.run("migrate", "providers", "0001").stdout

    with closing(sqlite3.connect(installation.data / "greenroom.sqlite3")) as db:
        assert db.execute("SELECT kind FROM providers_provider").fetchall() == [("quotes",)]
