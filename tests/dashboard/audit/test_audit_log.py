from importlib import import_module
from types import SimpleNamespace

from django.apps import apps
from django.db import connection

from dashboard.audit.models import Mention
from tests.support.chat import CHAT, Guest
from tests.support.http import ok
from tests.support.inbox import all_matching, export, open_dialog

LOG = "/settings/audit/"


def test_what_is_done_to_conversations_is_listed_under_each_of_their_agents(api, provider, admin):
    shop, bank, idle = (api.agent(provider, name=n, config=CHAT) for n in ("Shop", "Bank", "Idle"))
    for agent in (shop, bank):
        Guest(agent).say("Hi")

    export(admin, all_matching(admin), "json")
    open_dialog(admin, "delete", all_matching(admin))()

    for agent in (shop, bank):
        shown = admin.read(LOG, agent=agent.id)
        assert "Deleted: 2 conversations admin@example.com Bank, Shop" in shown
        assert all(f"{what}: 2 conversations as" in shown for what in ("Exported", "Downloaded"))
        assert "“Idle”" not in shown
    assert "2 conversations" not in admin.read(LOG, agent=idle.id)
    assert "Published:" not in admin.read(LOG, agent=shop.id, action="deleted")
    assert "Nothing of this kind" in admin.read(LOG, agent="no such agent")


def test_an_agent_keeps_its_entries_when_it_is_renamed_and_deleted(api, provider, admin):
    agent = api.agent(provider, name="Shop")
    ok(api.patch(agent.path, json={"name": "Store"}))
    api.delete(agent.path)

    shown = admin.read(LOG, agent=agent.id)

    assert "Published: “Shop” v1" in shown
    assert "Deleted agent: “Store”" in shown
    assert "Every agent Store Every action" in shown


def test_earlier_entries_are_tied_to_the_one_agent_that_had_their_name(api, provider, admin):
    first, second = (api.agent(provider, name="Shop") for _ in range(2))
    ok(api.patch(first.path, json={"name": "Store"}))
    Mention.objects.all().delete()

    migration = import_module("dashboard.audit.migrations.0004_earlier_mentions")
    migration.mention_agents(apps, SimpleNamespace(connection=connection))

    assert admin.read(LOG, agent=first.id).count("Published: “Shop”") == 1
    assert "Nothing of this kind" in admin.read(LOG, agent=second.id)
