import pytest
from playwright.sync_api import expect

from tests.support.analysis import analyse, talk
from tests.support.browsing import look, say
from tests.support.inbox import run_jobs
from tests.support.model_server import Reply
from tests.support.rehearsals import start

pytestmark = pytest.mark.database_independent

ANSWER = "1. Return it within **30 days**.\n2. Pay $4.95 on [our page](https://example.com/pay)."
MARKED = ["$4.95", "our page"]


def look_both_ways(page, name):
    for scheme, width in (("dark", 390), ("light", 1280)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 800})
        look(page, f"unsourced-{name}-{scheme}")


def test_an_invented_fact_is_marked_wherever_the_team_reads_answers(page, admin, agent, model):
    model.otherwise = lambda sent: Reply([ANSWER])
    agent.publish(instructions="Returns take thirty days.")
    page.goto(f"{agent.path}/")
    say(page, "Can I return it?")
    expect(page.locator(".unsourced")).to_have_text(MARKED)
    say(page, "Sure?")
    expect(page.locator(".unsourced")).to_have_text(MARKED * 2)
    look_both_ways(page, "preview")

    talk(agent, model, "c", "How do returns work?", ANSWER)
    analyse()
    page.goto("/conversations/")
    page.get_by_text("Filter", exact=True).click()
    page.get_by_label("Unsourced facts").select_option("Some marked")
    page.get_by_role("button", name="Apply").click()
    # The menu has not been opened on this page, and a search keeps its filter all the same.
    page.wait_for_url("**/?unsourced=true")
    page.get_by_role("searchbox").fill("returns")
    page.keyboard.press("Enter")
    page.wait_for_url("**/?q=returns&unsourced=true")
    page.get_by_role("link", name="How do returns work?").click()
    expect(page.locator(".unsourced")).to_have_text(MARKED)
    look_both_ways(page, "transcript")

    report = start(admin, agent)[1]
    run_jobs()
    page.goto(report)
    expect(page.locator(".unsourced")).to_have_text(MARKED * 2)
    look_both_ways(page, "report")
