import json

from playwright.sync_api import expect

from conversations.models import Conversation
from tests.support.inbox import run_jobs


def test_a_support_lead_searches_reviews_exports_and_deletes(agent, signed_in, new_page):
    for id in ("first parcel", "second parcel", "something else"):
        agent.ask(f"About the {id}", id=id)
    page = new_page(signed_in("reviewer"))
    page.goto("/conversations/")
    reader = page.get_by_role("region", name="Transcript")

    page.keyboard.press("/")
    page.keyboard.type("parcel\n")
    expect(page.locator(".conversation")).to_have_count(2)
    page.wait_for_load_state()
    page.keyboard.press("j")
    expect(reader).to_contain_text("second parcel")
    page.keyboard.press("j")
    expect(reader).to_contain_text("first parcel")
    expect(reader.locator("mark")).to_have_text("parcel")
    page.keyboard.press("r")
    expect(page.locator(".conversation[aria-current]")).to_contain_text("Reviewed")
    page.get_by_label("Add a label").fill("Shipping")
    page.keyboard.press("Enter")
    page.get_by_role("textbox", name="Note").fill("Rang the carrier")
    page.get_by_role("button", name="Add note").click()
    expect(reader.locator(".note")).to_contain_text("Rang the carrier")
    page.reload()
    expect(reader.locator(".chip")).to_have_text("Shipping")

    page.get_by_label("Select About the second parcel").check()
    page.get_by_label("All 2 conversations matching").check()
    page.locator("#selection").get_by_role("button", name="Export").click()
    page.get_by_label("JSON Everything").check()
    page.get_by_role("dialog").get_by_role("button", name="Export").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_jobs()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert len(json.loads(download.value.path().read_text())) == 2

    page.goto("/conversations/")
    page.get_by_label("Select About the second parcel").check()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text("Delete 1 conversation?")
    page.get_by_role("button", name="Delete for good").click()
    expect(page.locator(".conversation")).to_have_count(2)
    assert Conversation.objects.exclude(deleted_at=None).get().external_id == "second parcel"


def test_an_import_from_the_browser(page, agent):
    agent.ask("Hi", id="c")
    content = agent.api.get(f"{agent.path}/conversations/export").content.replace(b'"c"', b'"d"')
    page.goto("/conversations/")
    page.get_by_role("button", name="Import").click()
    page.get_by_label("File").set_input_files(
        {"name": "x.json", "mimeType": "application/json", "buffer": content}
    )
    page.get_by_role("dialog").get_by_role("button", name="Import").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_jobs()

    expect(page.get_by_text("1 conversation imported.")).to_be_visible()
