"""Get started, as a new support lead goes through it."""

import threading

import pytest
from playwright.sync_api import expect

from tests.support.browsing import look
from tests.support.inbox import run_jobs
from tests.support.markup import ELEMENT, Markup, Reader
from tests.support.website import help_centre, redirect

pytestmark = pytest.mark.database_independent


def look_both_ways(page, name):
    look(page, name)
    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    look(page, f"{name}-narrow")
    page.set_viewport_size({"width": 1360, "height": 860})
    page.emulate_media(color_scheme="light")


def test_from_an_address_to_a_chat_that_cites_it(page, new_page, monkeypatch):
    # One page is held back while the progress is looked at, which takes long on a busy machine.
    monkeypatch.setattr("agents.websites.fetching.MAX_SECONDS", 180)
    site, may_answer = help_centre(), threading.Event()
    delivery = site.pages["/help/delivery"]
    site.pages["/help/delivery"] = lambda: may_answer.wait(180) and delivery
    site.pages["/old/"] = redirect(f"{site.url}/help/")
    page.goto("/")
    look_both_ways(page, "start")

    address = page.get_by_label("Help centre's address")
    address.fill(f"{site.url}/old/")
    with page.expect_navigation():
        address.press("Enter")
    run_jobs()
    expect(page.get_by_role("alert")).to_contain_text("It redirects to")
    expect(address).to_have_value(f"{site.url}/old/")
    look_both_ways(page, "start-failed")

    address.fill(f"{site.url}/help/")
    with page.expect_navigation():
        page.get_by_role("button", name="Read it").click()
    (crawl := threading.Thread(target=run_jobs)).start()
    expect(page.get_by_text("2 documents so far")).to_be_visible(timeout=60_000)
    expect(page.get_by_role("link", name="Paste your customers")).to_be_visible()
    look_both_ways(page, "start-reading")
    may_answer.set()
    crawl.join()
    expect(page.get_by_text("answers from 3 documents")).to_be_visible()
    look_both_ways(page, "start-read")

    page.get_by_role("button", name="Share the link").click()
    expect(page.get_by_text("This opens its chat page")).to_be_visible()
    expect(page.get_by_text("anyone who can chat can read the instructions")).to_be_in_viewport()
    look(page, "start-sharing")
    page.get_by_role("button", name="Publish v1").click()
    customer = new_page()
    customer.goto(page.get_by_role("group", name="link", exact=True).inner_text())
    customer.get_by_label("Message").fill("Can I return boots?")
    customer.keyboard.press("Enter")
    expect(customer.get_by_text("within 14 days").first).to_be_visible()
    expect(customer.locator(f'a[href="{site.url}/help/returns"]').first).to_be_attached()
    look(customer, "start-chat")
    site.close()


def test_what_is_typed_or_uploaded_stays_text(page):
    reader = Reader(page)
    reader.visit("/")
    page.get_by_label("Help centre's address").fill(Markup()("address"))
    with page.expect_navigation():
        page.get_by_role("button", name="Read it").click()
    reader.read()

    page.get_by_role("button", name="Upload files instead").click()
    file = {"name": f"file{ELEMENT}.md", "mimeType": "text/plain", "buffer": b"Within 30 days."}
    page.get_by_label("Files").set_input_files(file)
    page.get_by_label("Base address").fill("https://example.com/help")
    look_both_ways(page, "start-upload")
    with page.expect_navigation():
        page.get_by_role("button", name="Upload", exact=True).click()
    assert "file" in reader.read()

    page.get_by_role("link", name="Details").click()
    run_jobs()
    expect(page.get_by_role("link", name="https://example.com/help/file%3Cpwn%3E")).to_be_visible()
    reader.read()
    look_both_ways(page, "start-links")
