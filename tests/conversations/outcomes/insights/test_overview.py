import html
import json
import re
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper
from django.utils import timezone
from playwright.sync_api import expect

from conversations.outcomes.insights import totals
from conversations.outcomes.insights.models import Totals
from conversations.samples import demo
from tests.support.analysis import analyse
from tests.support.inbox import all_matching
from tests.support.retention import keep
from tests.support.transfer import upload, voted


@transaction.atomic
def count(agent, days_ago=0, **resolutions):
    moment = timezone.now() - timedelta(days=days_ago)
    counts = {"conversations": sum(resolutions.values()), **resolutions}
    totals.add(agent.id, 1, "api", moment, **counts)


def test_it_leads_with_how_many_were_helped_against_the_period_before(agent, admin):
    count(agent, confirmed=10, assumed=20, unresolved=8, handed_over=2, conversations=45)
    count(agent, 7, assumed=10, unresolved=10)
    count(agent, 14, unresolved=500)

    for url in ("/", f"{agent.path}/insights/"):
        page = admin.read(url, days=7)
        assert "75% helped, at a guess Up from 50% in the 7 days before" in page
        assert "Confirmed and assumed together: 30 of the 40 conversations" in page
        for figure in (
            "Confirmed 10",
            "Assumed 20",
            "Unresolved 8",
            "Handed over 2",
            "Not known 5",
        ):
            assert figure in page
    assert "Live v1 45 25% $0.00" in admin.read("/agents/")
    assert "v1 45 75% 25%" in admin.read(f"{agent.path}/insights/", days=7)


@pytest.mark.database_independent
def test_it_claims_no_more_than_is_known(api, agent, admin):
    assert "No conversations yet" in admin.read("/")
    count(agent, 40, assumed=1)
    assert "None began in the last 30 days" in admin.read("/")
    agent.ask("Hi")
    assert "1 conversation It is not known yet" in admin.read("/")
    count(agent, assumed=3, unresolved=2)
    assert "3 of 5 helped, at a guess 1 of 1 in the 30 days before" in admin.read("/")
    count(agent, assumed=5000)
    keep(api, 0)
    page = admin.read("/")
    assert "99% helped" in page
    assert "Privacy mode keeps no text" in page


@pytest.mark.database_independent
def test_a_viewer_sees_figures_and_no_way_to_what_users_wrote(agent, signed_in):
    count(agent, assumed=30)
    viewer = signed_in("viewer")

    for url in ("/?chart=cost", f"{agent.path}/insights/", "/agents/"):
        page = viewer.get(url).text
        assert re.search(r">\s*30\s*<", page)
        assert not re.search("/conversations/|/topics/|Fix next", page)


@pytest.mark.database_independent
def test_the_agent_list_makes_no_query_for_a_row(api, agent, provider, admin, monkeypatch):
    made, execute = [], CursorWrapper.execute
    monkeypatch.setattr(CursorWrapper, "execute", lambda *given: made.append(1) or execute(*given))

    def queries():
        made.clear()
        admin.read("/agents/")
        return len(made)

    queries()
    for_one = queries()
    for name in "AB":
        count(api.agent(provider, name=name), assumed=1)

    assert queries() == for_one


@pytest.mark.database_independent
def test_a_chart_is_read_by_pointer_and_keyboard_and_opens_its_day(agent, page):
    count(agent, 1, confirmed=3, unresolved=4)
    count(agent, assumed=9)
    page.goto("/?days=7")
    reading, days = page.locator(".helped .reading"), page.locator(".helped .day")

    days.last.hover()
    expect(reading).to_contain_text("Assumed9")
    expect(reading).to_contain_text("Published Helper v1")
    days.last.focus()
    page.keyboard.press("ArrowLeft")
    expect(reading).to_contain_text("Unresolved4")

    page.get_by_role("link", name="Failed answers").click()
    expect(page.get_by_text("Failed answers by day")).to_be_visible()
    page.reload()
    expect(page.get_by_text("Failed answers by day")).to_be_visible()
    days.last.click()
    today = timezone.now().date()
    expect(page).to_have_url(re.compile(f"/conversations/.*start={today}&end={today}"))


def test_each_count_opens_as_many_conversations_whatever_the_zones(agent, admin):
    admin.submit("/settings/time-zone/", zone="Pacific/Kiritimati")
    list(demo.add(demo.sample_agent(actor="test"), 60))
    admin.submit("/settings/time-zone/", zone="America/Bogota")
    admin.cookies["timezone"] = "Pacific%2FPago_Pago"
    upload(admin, agent, json.dumps([voted("a", 1), voted("b", 0)]))
    agent.ask("Hi", id="going-on")
    analyse()

    page = html.unescape(admin.get("/", params={"days": 7}).text)
    figures = re.findall(r'class="figure" href="/conversations/\?([^"]+)">(\d+)', page)
    days = re.findall(r'href="/conversations/\?([^"]+)" aria-label="[^:]+:([^"]+)"', page)

    everything = {"all": 1, "upto": all_matching(admin)["upto"]}

    assert (len(figures[-5:]), len(days)) == (5, 7)
    for query, said in figures[-5:] + days:
        number = sum(map(int, re.findall(r" (\d+)\.", said))) if " " in said else int(said)
        assert admin.read("/conversations/count/", **everything, filter=query).split()[0] == str(
            number
        ), query


def test_an_upgrade_counts_the_conversations_that_were_imported(agent, admin):
    upload(admin, agent, json.dumps([voted("a", 1), voted("b", 0)]))
    Totals.objects.update(conversations=0)

    migration = import_module("conversations.migrations.0010_count_imports")
    migration.count_imported_conversations(apps, connection.schema_editor())

    assert "Conversations 2" in admin.read("/")
