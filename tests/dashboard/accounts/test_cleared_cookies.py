import pytest
from playwright.sync_api import expect

from agents.models import Agent
from tests.support.browsing import say
from tests.support.http import PASSWORD

pytestmark = pytest.mark.database_independent


def test_the_editor_keeps_its_text_and_saves_it_after_a_sign_in_in_another_tab(page, agent, admin):
    page.goto(f"{agent.path}/")
    instructions = page.get_by_label("Instructions", exact=True)
    expect(page.get_by_text("Try the draft")).to_be_visible()
    page.context.clear_cookies()

    instructions.fill("An hour's work")
    expect(page.locator("#toasts")).to_contain_text("Your sign-in has expired")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Sign in in a new tab").click()
    opened.value.get_by_label("Email").fill(admin.member.email)
    opened.value.get_by_label("Password").fill(PASSWORD)
    opened.value.get_by_role("button", name="Sign in").click()
    expect(opened.value.get_by_role("navigation", name="Main")).to_be_visible()

    say(page, "Hi")
    expect(page.get_by_text("What the model saw")).to_be_visible()
    assert Agent.objects.get().instructions == "An hour's work"


def test_a_dialog_keeps_its_text_and_works_at_the_second_try_without_the_csrf_cookie(
    page, provider
):
    page.goto("/agents/")
    page.get_by_role("button", name="New agent").first.click()
    page.get_by_label("Name").fill("Help desk")
    page.context.clear_cookies(name="csrftoken")

    page.get_by_role("button", name="Create agent").click()
    expect(page.locator("#toasts")).to_contain_text("Try again")
    page.get_by_role("button", name="Create agent").click()

    expect(page.get_by_text("Try the draft")).to_be_visible()
    assert Agent.objects.get().name == "Help desk"
