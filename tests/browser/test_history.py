import pytest
from playwright.sync_api import expect

from tests.support import helpdesks as made
from tests.support.analysis import analyse
from tests.support.browsing import look
from tests.support.inbox import run_jobs

pytestmark = pytest.mark.database_independent
QUESTIONS = ["How long is the warranty on a kettle?", "Where is my parcel? It has not arrived."]


def test_a_support_lead_imports_history_and_finds_its_topics(agent, signed_in, new_page, tmp_path):
    tickets = (made.zendesk(n, QUESTIONS[n % 2], f"{n}@example.com") for n in range(14))
    (file := tmp_path / "export.zip").write_bytes(made.zipped({"t.json": made.lines(*tickets)}))
    reviewer = signed_in("reviewer")
    page = new_page(reviewer)
    phone = new_page(reviewer, viewport={"width": 390, "height": 800}, color_scheme="dark")
    for each, name in ((phone, "history-dialog-phone"), (page, "history-dialog")):
        each.goto("/")
        look(each, f"{name}-before")
        each.get_by_role("button", name="Import its history").click()
        expect(each.get_by_label("History from a helpdesk")).to_be_checked()
        look(each, name)
    page.get_by_label("File").set_input_files(file)
    page.get_by_role("button", name="Import", exact=True).click()
    page.wait_for_url("**/jobs/**")
    run_jobs()
    expect(page.get_by_text("14 conversations imported.")).to_be_visible()
    look(page, "history-report")
    analyse()

    page.get_by_role("link", name="Read the history").click()
    page.get_by_role("link", name="My order").first.click()
    expect(page.get_by_text("History, imported")).to_be_visible()
    look(page, "history-transcript")
    for each, name in ((page, "history-topics"), (phone, "history-topics-phone")):
        each.goto("/")
        expect(each.get_by_text("(all from history)")).to_have_count(2)
        look(each, name)
