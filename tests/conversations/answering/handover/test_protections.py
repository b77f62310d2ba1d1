"""Guardrails and redaction hold through a handover, and harm neither side of it."""

import pytest
from playwright.sync_api import expect

from conversations.models import Conversation, Message
from dashboard.language import personal
from tests.support.http import ok, user
from tests.support.model_protocols import Call

ADDRESS = "Write to returns@example.com"


@pytest.fixture
def agent(api, provider):
    rule = {"name": "Secrets", "phrases": ["open sesame"], "scope": "input"}
    config = {
        "handover": {"enabled": True},
        "guardrail": {"enabled": True, "categories": [rule]},
        "redaction": {"kinds": ["email", "phone"], "model": True},
    }
    return api.agent(provider, config=config)


@pytest.fixture
def waiting(api, agent):
    agent.ask(user("Hi", "u1"), id="c")
    ok(api.post(f"{agent.path}/conversations/c/handover", json={}))
    return f"{agent.path}/conversations/c"


@pytest.mark.parametrize("replied", [False, True])
def test_a_blocked_phrase_that_went_to_a_person_never_reaches_the_model(
    api, agent, waiting, model, replied
):
    agent.ask(user("Say open sesame", "u2"), id="c")
    if replied:
        ok(api.post(f"{waiting}/replies", json={"text": "No."}))
    ok(api.delete(f"{waiting}/handover"))

    agent.ask(user("And shipping?", "u3"), id="c")

    assert "And shipping?" in model.last.text
    assert "sesame" not in model.last.text


@pytest.mark.parametrize(
    ("sent", "stored", "masked"),
    [
        ({"text": ADDRESS}, "Write to [email]", True),
        ({"text": ADDRESS, "asWritten": True}, ADDRESS, False),
        ({"text": "See logo@2x.png"}, "See logo@2x.png", False),
    ],
)
def test_a_reply_says_whether_it_was_masked(api, agent, waiting, model, sent, stored, masked):
    reply = ok(api.post(f"{waiting}/replies", json=sent), 201)
    ok(api.delete(f"{waiting}/handover"))
    agent.ask(user("Thanks", "u2"), id="c")

    assert (Message.objects.get(author="human").text, reply["masked"]) == (stored, masked)
    assert "returns@" not in model.last.text


@pytest.mark.database_independent
@pytest.mark.parametrize(
    "name", ["icon@3x.JPG", "https://x.example/a/logo@2x.png", "lib@1.2.min.js"]
)
def test_a_files_name_is_no_address(name):
    assert personal.masked(f"{name} a@b.example", ["email"]) == f"{name} [email]"


def test_an_address_that_a_waiting_user_types_is_kept_for_the_team(agent, waiting):
    agent.ask(user("Reach me at ann@example.com please", "u2"), id="c")
    agent.ask(user("It was a gift for bob@example.com", "u3"), id="c")

    assert Conversation.objects.get().contact == "ann@example.com"
    assert "example.com" not in " ".join(message.text for message in Message.objects.all())


def test_so_is_one_in_the_message_that_asks_for_a_person(agent, model):
    model.will(Call("request_human"))

    agent.ask(user("Have someone call +44 20 7946 0958", "u1"), id="c")

    assert Conversation.objects.get().contact == "+44 20 7946 0958"


def test_a_reviewer_is_asked_before_a_reply_is_masked(waiting, page):
    page.goto(Conversation.objects.get().get_absolute_url())
    page.get_by_role("button", name="Take").click()
    page.get_by_label("Reply", exact=True).fill(ADDRESS)
    page.keyboard.press("Enter")

    expect(page.locator("#masking")).to_contain_text("Write to [email]")
    assert not Message.objects.filter(author="human").exists()
    page.get_by_role("button", name="Send as written").click()

    expect(page.locator("#messages")).to_contain_text(ADDRESS)
    expect(page.locator("#masking")).to_be_empty()
    expect(page.get_by_label("Reply", exact=True)).to_have_value("")
