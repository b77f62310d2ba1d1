"""The main job, from a new data folder to a conversation in the inbox."""

import re
import subprocess
import threading

import pytest
from playwright.sync_api import expect

from tests.support import needs
from tests.support.http import PASSWORD


@pytest.mark.database_independent
def test_draft_preview_publish_call_and_read(installation, model, new_page):
    needs.program("curl", "curl")
    server = installation.serve()
    page = new_page(permissions=["clipboard-read", "clipboard-write"])

    page.goto(re.search(r"http://\S+/join/\S+", server.output())[0])
    page.get_by_label("Email").fill("admin@example.com")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Create account").click()

    page.get_by_role("link", name="Connect a model").click()
    page.get_by_role("button", name="Ollama").click()
    page.get_by_label("Address").fill(f"{model.url}/v1")
    page.get_by_role("button", name="Test connection").click()
    expect(page.get_by_text("It offers 2 models")).to_be_visible()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("“Ollama” is saved")).to_be_visible()

    page.get_by_role("link", name="Agents").click()
    page.get_by_role("button", name="New agent").click()
    page.get_by_label("Name").fill("Help desk")
    page.get_by_role("button", name="Create agent").click()
    expect(page.locator("#model-choices option")).to_have_count(2)
    page.get_by_role("combobox", name="Model", exact=True).fill("typed-by-hand")
    page.get_by_role("link", name="Instructions").click()
    page.get_by_label("Instructions", exact=True).fill("Answer like a pirate.")

    provider_may_finish = threading.Event()
    model.will("Ahoy", " there,", provider_may_finish, " **matey**!")
    page.get_by_label("Message", exact=True).fill("Hello?")
    page.keyboard.press("Enter")
    answer = page.locator(".message.assistant")
    expect(answer).to_contain_text("Ahoy there,")
    expect(page.get_by_role("button", name="Stop")).to_be_visible()
    provider_may_finish.set()
    expect(answer.locator(".markdown strong")).to_have_text("matey")
    expect(answer).to_contain_text("11 tokens in, 7 out")
    assert model.last.body["model"] == "typed-by-hand"
    assert model.last.messages[0] == ("system", "Answer like a pirate.")

    page.get_by_role("button", name="Publish", exact=True).click()
    page.get_by_role("button", name="Publish v1").click()
    page.get_by_role("button", name="Create a key").click()
    expect(page.get_by_text("now hold a new key")).to_be_visible()
    page.get_by_role("button", name="Copy curl command").click()
    model.will("Refunds take five days.")
    command = page.evaluate("navigator.clipboard.readText()")
    assert "Refunds take five days." in subprocess.check_output(command, shell=True, text=True)

    page.get_by_role("navigation", name="Main").get_by_role("link", name="Conversations").click()
    expect(page.locator(".conversation")).to_have_count(1)
    page.get_by_role("link", name="Can I get a refund").click()
    expect(page.get_by_role("region", name="Transcript")).to_contain_text("Refunds take five days.")
