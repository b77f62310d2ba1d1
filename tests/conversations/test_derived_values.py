"""Titles and totals follow what they come from."""

import json
from importlib import import_module

from django.apps import apps
from django.db import connection

from conversations.models import Conversation
from conversations.outcomes.insights.models import Totals
from tests.support.http import ok, user
from tests.support.retention import keep
from tests.support.transfer import upload, voted

migration = import_module("conversations.migrations.0005_derived_values")


def test_the_title_follows_the_first_question_that_stands(api, agent):
    def title_after(*messages):
        ok(agent.ask(*messages, id="c", stream=False))
        return agent.conversation("c")["title"]

    assert title_after(user("My card is 4111", "u1")) == "My card is 4111"
    assert title_after(user("Where is my order?", "u1")) == "Where is my order?"
    assert title_after(user("And the other?", "u2")) == "Where is my order?"
    keep(api, 0)
    title_after(user("Private", "u1"))
    assert "Private" not in Conversation.objects.get().title


def test_votes_in_imported_conversations_are_counted(agent, admin):
    for _ in range(2):
        upload(admin, agent, json.dumps([voted("a", 1), voted("b", 1), voted("c", 0)]))
    page = admin.read(f"{agent.path}/insights/")
    assert "Up-votes 2" in page
    assert "Down-votes 1" in page
    assert "Tokens 0" in page
    assert "v0" not in page

    ok(agent.vote("c", 1))
    assert "Up-votes 3" in admin.read(f"{agent.path}/insights/")
    assert "Down-votes 0" in admin.read(f"{agent.path}/insights/")


def test_an_upgrade_mends_the_totals_and_titles_that_were_stored(agent, admin):
    upload(admin, agent, json.dumps([voted("a", 1), voted("b", 1), voted("c", 0)]))
    Totals.objects.update(up=0, down=0)
    ok(agent.vote("a", 0))
    agent.ask(user("Edited away", "u1"), id="edited")
    stale = Conversation.objects.values("title", "title_written_at").get(external_id="edited")
    agent.ask(user("It stands", "u1"), id="edited")
    Conversation.objects.filter(external_id="edited").update(**stale)

    migration.count_imported_votes(apps, connection.schema_editor())
    migration.retitle_edited_conversations(apps, connection.schema_editor())

    assert Totals.objects.values_list("up", "down").get(source="import") == (1, 2)
    assert agent.conversation("edited")["title"] == "It stands"
