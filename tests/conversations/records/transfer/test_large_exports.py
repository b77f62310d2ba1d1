"""A large export shares its batches with another process."""

import os
import sys
from urllib.parse import urlsplit

import pytest
from django.db import connection

from agents.embedding import cores
from conversations.records.exports import formats, sharing
from dashboard.jobs import capped
from tests.support.inbox import all_matching, export


@pytest.fixture
def share(monkeypatch):
    """Makes every later export a large one. Its list gets how many records each answer held."""
    call, answers = capped.call, []

    def watched(*arguments, **options):
        made, left = call(*arguments, **options)
        answers.append(len(made))
        return made, left

    def begin(database_url):
        monkeypatch.setenv("DATABASE_URL", database_url)
        monkeypatch.setattr(cores, "usable", lambda: 2)
        monkeypatch.setattr(sharing, "WORTH_SHARING", 1)
        monkeypatch.setattr(formats, "CONVERSATIONS_AT_ONCE", 2)
        monkeypatch.setattr(capped, "call", watched)
        return answers

    # A process that another test left would have another database.
    monkeypatch.setattr(capped._Process, "idle", [])
    yield begin
    while capped._Process.idle:
        capped._Process.take().end()


def this_database():
    name = connection.settings_dict["NAME"]
    if connection.vendor == "sqlite":
        return f"sqlite:///{name}"
    return urlsplit(os.environ["TEST_DATABASE_URL"])._replace(path=name).geturl()


def test_two_processes_write_the_file_that_one_would(agent, admin, share, monkeypatch):
    for id in "abcdefg":
        agent.ask(f"Hi 猫 {id}", id=id)
    alone = {name: export(admin, all_matching(admin), name).content for name in formats.LAYOUTS}

    answers = share(this_database())

    assert {name: export(admin, all_matching(admin), name).content for name in alone} == alone
    assert answers == [2, 1] * 3
    assert capped._Process.idle, "Starting a process for each batch would be slower than none."

    monkeypatch.setattr(sharing, "MOST_CHARACTERS", 1)
    assert export(admin, all_matching(admin), "json").content == alone["json"]
    assert answers[6:] == [1, 1]


@pytest.mark.database_independent
@pytest.mark.parametrize("fault", ["reads nothing", "exits", "cannot start"])
def test_an_export_goes_on_alone_if_the_other_process_fails(
    agent, admin, share, tmp_path, caplog, monkeypatch, fault
):
    for id in "abcdefg":
        agent.ask("Hi", id=id)
    share(f"sqlite:///{tmp_path}/empty.sqlite3")
    programs = {"exits": "false", "cannot start": str(tmp_path / "missing")}
    monkeypatch.setattr(sys, "executable", programs.get(fault, sys.executable))

    exported = export(admin, all_matching(admin), "json").json()

    assert [each["id"] for each in exported] == [*"abcdefg"]
    assert caplog.text.count("An export goes on in one process") == 1
