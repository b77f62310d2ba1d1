import pytest
from playwright.sync_api import expect

from agents.models import Agent
from tests.support.http import ok

pytestmark = pytest.mark.database_independent


def test_each_section_says_how_it_is_set(api, agent, admin):
    assert "Suggestions Off" in admin.read(f"{agent.path}/")
    config = {
        "temperature": 0,
        "suggestions": {"enabled": True},
        "budget": {"daily_usd": 0.5, "monthly_usd": 1200.0},
        "rate_limit": {"ip": {"max_requests": 5, "window_seconds": 30}},
    }
    ok(api.patch(agent.path, json={"config": config}))

    page = admin.read(f"{agent.path}/")
    for line in (
        "Instructions 2 words",
        "Temperature 0",
        "Suggestions Up to 3 after each answer",
        "Cost control $0.50 a day · $1,200 a month",
        "Rate limits 5 every 30 seconds for each IP address",
    ):
        assert line in page


def test_a_summary_follows_saves_and_shows_an_error_while_closed(page, agent):
    page.goto(f"{agent.path}/?tab=limits")
    limit, row = page.locator("#agent-limit"), page.locator("header:has([data-tab=limits])")
    limit.get_by_label("Limit requests").check()
    expect(row).to_have_text("Rate limits 100 a minute")
    limit.get_by_label("At most").fill("")
    expect(row).to_contain_text("Check “At most”")
    page.get_by_role("link", name="Voice").press("Space")
    expect(limit).to_be_hidden()
    expect(row.get_by_text("Check “At most”")).to_be_visible()

    page.go_back()
    limit.get_by_label("At most").fill("100")
    expect(row).to_have_text("Rate limits 100 a minute")

    page.get_by_role("link", name="Rate limits").press("Enter")
    page.reload()
    expect(row).to_have_text("Rate limits 100 a minute")
    expect(page.locator("[data-panel]:visible")).to_have_count(0)


def test_a_setting_that_publishing_refuses_is_removed_in_the_editor(page, api, agent, admin):
    config = {"budget": {"weekly.usd": 5, "daily_tokens": 900}, "top_p": 1}
    ok(api.patch(agent.path, json={"config": config}))
    url = f"{agent.path}/draft/remove-setting/"
    assert admin.submit(url, setting="config.budget.weekly.usd", revision=1).status_code == 409
    assert admin.submit(url, setting="config.budget", revision=2).status_code == 409

    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{agent.path}/")
    page.get_by_role("button", name="Remove config.budget.weekly.usd").click()
    expect(page.get_by_text("cannot be published")).to_have_count(0)
    page.get_by_label("Instructions", exact=True).fill("Saving still works.")
    expect(page.locator("#summary-instructions")).to_have_text("3 words")

    kept = Agent.objects.get().config
    assert (kept["budget"], kept["top_p"]) == ({"daily_tokens": 900}, 1)
    ok(api.post(f"{agent.path}/publish"))


def test_a_viewer_opens_sections_and_can_change_nothing(new_page, signed_in, api, agent):
    ok(api.patch(agent.path, json={"config": {"rateLimit": {"max_requests": 5}}}))
    page = new_page(signed_in("viewer"))
    page.goto(f"{agent.path}/")
    page.get_by_role("link", name="Cost control").click()

    expect(page.get_by_label("Longest answer")).to_be_visible()
    expect(page.get_by_text("cannot be published")).to_be_visible()
    expect(page.locator(".editor-form :is(input, textarea, select, button):enabled")).to_have_count(
        0
    )
