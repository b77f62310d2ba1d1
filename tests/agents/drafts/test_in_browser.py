import threading

import pytest
from playwright.sync_api import expect

from agents.models import Agent
from conversations.models import Message
from tests.support.browsing import look, say
from tests.support.http import eventually

pytestmark = pytest.mark.database_independent


@pytest.fixture
def editor(page, agent):
    page.goto(f"{agent.path}/")
    return page


def test_nothing_typed_is_lost_while_scripts_are_slow_to_load(page, agent):
    held = []
    page.route("**/js/draft*.js", lambda route: held.append(route))
    with page.expect_request("**/js/draft*.js"):
        page.goto(f"{agent.path}/", wait_until="commit")
    instructions = page.get_by_label("Instructions", exact=True)
    expect(instructions).to_be_disabled()

    held[0].continue_()
    instructions.fill("Typed at once.")
    page.get_by_role("link", name="Versions").click()
    page.wait_for_url("**/versions/")
    assert Agent.objects.get(pk=agent.id).instructions == "Typed at once."


def test_stop_retry_and_new_chat(editor, model):
    model.will("Never ending", threading.Event())
    say(editor, "Hi")
    expect(editor.get_by_text("Never ending")).to_be_visible()
    box = editor.get_by_label("Message", exact=True)
    box.fill("Held back")
    box.press("Enter")
    editor.get_by_role("button", name="Stop").click()

    expect(editor.get_by_text("Stopped.")).to_be_visible()
    assert model.last.hung_up.wait(10)
    eventually(Message.objects.filter(status="interrupted").exists)
    expect(box).to_have_value("Held back")

    editor.get_by_role("button", name="Retry").click()
    expect(editor.locator(".assistant .markdown")).to_have_text("Hello there.")
    expect(editor.get_by_text("What the model saw")).to_be_visible()
    assert model.last.messages[1:] == [("user", "Hi")]

    editor.get_by_role("button", name="New chat").click()
    expect(editor.locator(".message")).to_have_count(0)
    model.will("Slowly", slow := threading.Event())
    say(editor, "Afresh")
    expect(editor.get_by_text("Slowly")).to_be_visible()
    box.fill("And then?")
    box.press("Enter")
    look(editor, "preview-message-waits")
    slow.set()
    expect(editor.get_by_text("What the model saw")).to_have_count(2)
    expect(box).to_have_value("")
    assert [text for _, text in model.last.messages[1:]] == ["Afresh", "Slowly", "And then?"]


def test_context_suggestions_and_what_the_model_saw(editor, model):
    editor.get_by_role("link", name="Suggestions").click()
    editor.get_by_label("Suggest follow-up questions").check()
    editor.locator("#context summary").click()
    editor.get_by_label("Context key").fill("bad key")
    editor.get_by_label("Context value").fill("fr-FR")
    say(editor, "Hi")
    expect(editor.locator("#chat-error")).to_contain_text("A context key is")
    expect(editor.get_by_label("Message", exact=True)).to_have_value("Hi")

    model.will("Bonjour")
    model.will('["Et ensuite ?"]')
    editor.get_by_label("Context key").fill("locale")
    say(editor, "Hi")
    editor.get_by_text("What the model saw").click()
    expect(editor.locator(".seen")).to_contain_text('{"locale": "fr-FR"}')
    editor.get_by_role("button", name="Et ensuite ?").click()

    expect(editor.get_by_text("What the model saw")).to_have_count(2)
    assert model.requests[-2].messages[1:3] == [("user", "Hi"), ("assistant", "Bonjour")]


def test_an_error_stands_beside_its_field_and_a_limit_shows_its_effect(editor, agent):
    agent.ask("Seven tokens long")
    editor.get_by_role("link", name="Cost control").click()
    editor.get_by_label("Longest answer").fill("-5")
    expect(editor.locator("#save-state")).to_have_text("Not saved: check “Longest answer”")
    expect(editor.locator("#id_config-max_tokens_error")).to_contain_text("Use 0 or more")

    editor.get_by_label("Longest answer").fill("5")
    expect(editor.get_by_text("Would have cut 1 of last week's 1 answer")).to_be_visible()
    expect(editor.locator("#agent-status")).to_contain_text("1 unpublished change")
    editor.reload()
    expect(editor.get_by_label("Longest answer")).to_have_value("5")
    expect(editor.get_by_label("Longest answer")).to_be_visible()


def test_a_forgotten_tab_keeps_both_texts_on_screen(editor, agent):
    agent.api.patch(agent.path, json={"instructions": "Their newer text"})
    editor.get_by_label("Instructions", exact=True).fill("My older text")

    expect(editor.locator("#conflict")).to_contain_text("Their newer text")
    expect(editor.get_by_label("Instructions", exact=True)).to_have_value("My older text")
    assert Agent.objects.get().instructions == "Their newer text"
    editor.get_by_role("button", name="Save mine over theirs").click()
    expect(editor.locator("#save-state")).to_have_text("Saved")
    assert Agent.objects.get().instructions == "My older text"

    agent.api.patch(agent.path, json={"instructions": "Theirs again", "name": "Renamed"})
    editor.get_by_label("Description").fill("Kept")
    expect(editor.get_by_label("Name", exact=True)).to_have_value("Renamed")
    agent.api.patch(agent.path, json={"name": "Their name"})
    editor.get_by_label("Name", exact=True).fill("My name")
    editor.get_by_label("Instructions", exact=True).fill("Built on theirs")
    editor.get_by_role("button", name="Use theirs, and drop mine").click()
    expect(editor.locator("#save-state")).to_have_text("Saved")
    assert Agent.objects.values_list("name", "description", "instructions").get() == (
        "Their name",
        "Kept",
        "Built on theirs",
    )


def test_a_lost_connection_and_an_expired_sign_in_are_said_plainly(editor):
    expect(editor.get_by_text("Try the draft")).to_be_visible()
    editor.context.set_offline(True)
    editor.get_by_label("Instructions", exact=True).fill("Typed offline")
    expect(editor.get_by_text("Greenroom cannot be reached")).to_be_visible()

    editor.context.set_offline(False)
    editor.context.clear_cookies(name="sessionid")
    editor.get_by_label("Instructions", exact=True).fill("Typed later")
    expect(editor.get_by_text("Your sign-in has expired")).to_be_visible()
    expect(editor.get_by_label("Instructions", exact=True)).to_have_value("Typed later")


def test_allowed_domains_are_added_and_removed(editor, agent):
    editor.get_by_role("link", name="Safety and cache").click()
    editor.get_by_label("Add a domain").fill("shop.example.com")
    editor.keyboard.press("Enter")
    expect(editor.locator("#domains .chip")).to_have_text("shop.example.com")
    expect(editor.locator("#summary-safety")).to_contain_text("1 allowed domain")
    assert agent.ask("Hi").status_code == 403

    editor.get_by_role("button", name="Remove shop.example.com").click()
    editor.get_by_role("button", name="Open to every website").click()
    expect(editor.get_by_text("Every domain is allowed")).to_be_visible()
