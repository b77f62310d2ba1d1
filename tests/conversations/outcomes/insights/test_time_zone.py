from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given
from hypothesis import strategies as st

from agents.config.schema import Budget
from conversations.outcomes.insights import budgets
from conversations.outcomes.insights.models import Totals
from dashboard.app_settings import days
from dashboard.app_settings.days import Calendar
from tests.support.http import ok

URL = "/settings/time-zone/"
# 25 hours apart, so they never have the same date.
EAST, WEST = "Pacific/Kiritimati", "Pacific/Pago_Pago"
# Santiago and Havana change their clocks at midnight.
ZONES = ["UTC", EAST, WEST, "America/Santiago", "America/Havana", "Asia/Kathmandu"]


def follow(admin, zone):
    assert admin.submit(URL, zone=zone).status_code == 302


@pytest.mark.parametrize("zone", [EAST, WEST])
def test_totals_and_budgets_follow_the_zone(agent, admin, zone):
    follow(admin, zone)
    agent.publish(config={"budget": {"daily_tokens": 10}})
    ok(agent.ask("Hi", stream=False))
    refused = agent.ask("Again")

    there = datetime.now(ZoneInfo(zone))
    assert Totals.objects.get().day == there.date()
    left = 86_400 - (there.hour * 3600 + there.minute * 60 + there.second)
    assert abs(int(refused.headers["Retry-After"]) - left) < 30
    assert f"{there:%a} {there.day} {there:%b} 0 0 0 0 1" in admin.read("/", days=7)
    assert f"Changed time zone: from UTC to {zone}" in admin.read("/settings/audit/")


def test_a_change_of_zone_renews_no_budget_and_moves_no_vote(agent, admin):
    agent.publish(config={"budget": {"daily_tokens": 10}})
    answer = ok(agent.ask("Hi", id="c", stream=False))
    agent.vote(answer["id"], 1)
    wait = int(agent.ask("Again").headers["Retry-After"])

    for zone in (EAST, WEST, EAST):
        follow(admin, zone)
        assert int(agent.ask("Again").headers["Retry-After"]) > wait - 30
    agent.vote(answer["id"], 0)

    assert Totals.objects.values_list("up", "down").get() == (0, 1)


def test_a_budget_learns_the_zone_from_the_query_that_sums_it(agent, admin):
    follow(admin, WEST)
    agent.ask("Hi")

    with CaptureQueriesContext(connection) as queries:
        [standing] = budgets.usage_of_caps(agent.id, Budget(daily_tokens=100))

    assert (standing.spent, len(queries)) == (18, 1)


@pytest.mark.database_independent
def test_a_zone_that_does_not_exist_is_refused(admin):
    refused = admin.submit(URL, zone="Mars/Olympus")

    assert refused.status_code == 422
    assert "“Mars/Olympus” is not a time zone" in refused.text
    assert days.current().zone == "UTC"


@pytest.mark.database_independent
@given(
    st.integers(0, 365 * 86_400).map(
        lambda n: datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=n)
    ),
    st.lists(st.tuples(st.sampled_from(ZONES), st.integers(1, 3000)), min_size=1, max_size=8),
)
def test_no_changes_of_zone_move_the_past_or_bring_a_day_sooner_than_any_zone_has_it(now, changes):
    calendar, seen = Calendar(), {}
    for zone, minutes in changes:
        before = now - timedelta(seconds=1)
        seen[before] = today = calendar.day_of(before)
        calendar = Calendar.of([era.stored() for era in calendar.changed_to(zone, now).eras])
        now += timedelta(minutes=minutes)
        assert today <= calendar.day_of(now) <= now.astimezone(ZoneInfo(EAST)).date()

    for moment, day in seen.items():
        assert calendar.day_of(moment) == day
        assert calendar.start_of(day) <= moment < calendar.end_of(day)
    later = now + timedelta(days=4)
    assert calendar.day_of(later) == later.astimezone(ZoneInfo(zone)).date()
