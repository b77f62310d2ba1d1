"""The question sheet in a browser, with markup in every field that it shows."""

import pytest
from playwright.sync_api import expect

from dashboard.jobs import running
from tests.support.browsing import look
from tests.support.http import eventually
from tests.support.inbox import run_jobs
from tests.support.knowledge import add_documents, search_tool
from tests.support.markup import Markup, Reader
from tests.support.model_server import Reply

pytestmark = pytest.mark.database_independent


def finish_job():
    eventually(running.due().exists)
    run_jobs()


def test_pasting_marking_fixing_and_keeping(admin, new_page, api, provider, model):
    m, page = Markup(), new_page(admin, viewport={"width": 390, "height": 900})
    reader, asked = Reader(page), f"{m('question')} {'W' * 80}"
    add_documents(api, [{"title": m.short("title"), "content": f"{m('passage')} {asked}"}])
    agent = api.agent(provider, tools=[{**search_tool(), "searchFirst": True}])
    answer = m("answer")
    model.otherwise = lambda sent: Reply(
        [f"{answer} [[1]]" if "WWW" in sent.text or "We wrap" in sent.text else "No idea."]
    )

    reader.visit(f"{agent.path}/rehearsals/")
    page.get_by_role("link", name="Add questions").click()
    box = page.get_by_role("textbox", name="Questions")
    box.fill("\n".join(f"{asked} {n}" for n in range(201)))
    page.get_by_role("button", name="Add questions").click()
    expect(page.get_by_text("A sheet holds at most 200")).to_be_visible()
    reader.read()
    look(page, "sheet-refused")
    box.fill(typed := f"{asked}\nDo you wrap gifts?")
    page.reload()
    expect(box).to_have_value(typed)
    page.get_by_role("button", name="Add questions").click()
    page.get_by_role("button", name="Run them").click()
    page.get_by_role("button", name="Start").click()
    expect(page.get_by_text("0 of 2 questions run")).to_be_visible()
    finish_job()
    expect(page.get_by_role("link", name="Nothing written 1")).to_be_visible()

    for key in "jrw":
        page.keyboard.press(key)
    expect(page.get_by_role("link", name="Right 1")).to_be_visible()
    expect(page.get_by_role("link", name="Wrong 1")).to_be_visible()
    page.get_by_role("button", name="Keep as a check").click()
    expect(page.get_by_text("Kept as a check")).to_be_visible()
    look(page, "sheet")

    page.get_by_role("link", name="Write the answer").click()
    page.get_by_label("Answer", exact=True).fill("We wrap gifts.")
    page.get_by_label("The question holds nothing personal").check()
    page.get_by_role("button", name="Save and rehearse").click()
    expect(page.get_by_text("Waiting", exact=True)).to_be_visible()
    page.locator(".fold summary").first.click()
    finish_job()
    page.get_by_text("What changed since it was marked wrong").click()
    expect(page.locator(".fold").first).to_have_attribute("open", "")
    expect(page.get_by_role("link", name="Wrong 0")).to_be_visible()
    reader.read()
    look(page, "sheet-changed")
    page.get_by_role("link", name="Fix this answer").click()
    page.get_by_role("link", name="Question sheet").click()

    page.get_by_role("button", name="Remove this question").last.click()
    expect(page.get_by_role("link", name="All 1")).to_be_visible()
    page.get_by_role("button", name="Add questions").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(box).to_have_value("")
    assert m.fields - reader.fields == set()
