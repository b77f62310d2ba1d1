import pytest
from playwright.sync_api import expect

from conversations.models import Conversation, Message
from conversations.records.memory.models import Memory
from tests.support.browsing import say
from tests.support.http import ok
from tests.support.model_protocols import Call

pytestmark = pytest.mark.database_independent


@pytest.fixture
def agent(api, provider, model):
    agent = api.agent(provider, config={"memory": {"enabled": True}})
    model.will(Call("algolia_memorize", {"text": "Ann wears size 38"}))
    agent.ask("Remember me", id="first", headers=api.token("ann"))
    return agent


def test_memory_is_tried_seen_and_cleared_in_the_preview(page, agent, model):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{agent.path}/")
    say(page, "As nobody")
    expect(page.get_by_text("What the model saw")).to_be_visible()
    expect(page.get_by_text("tokens in")).to_be_hidden()
    page.locator("#test-user summary").click()
    page.get_by_label("Speak as a signed-in test user").check()
    expect(page.locator(".message")).to_have_count(0)

    model.will(Call("algolia_memorize", {"text": "Likes green"}))
    say(page, "I like green")
    expect(page.locator("#memories li")).to_have_text(["Likes green"])
    page.get_by_role("button", name="New chat").click()
    expect(page.locator(".message")).to_have_count(0)
    say(page, "What do I like?")
    page.get_by_text("What the model saw").click()
    expect(page.locator(".seen")).to_contain_text("Likes green")

    page.get_by_role("button", name="Clear memories").click()
    expect(page.get_by_text("Nothing is remembered yet")).to_be_visible()
    assert [memory.user_id for memory in Memory.objects.all()] == ["ann"]


def test_a_test_user_is_never_a_real_one(api, agent, admin, model):
    model.will(Call("algolia_memorize", {"text": "Likes green"}))
    send = f"{agent.path}/preview/send/"
    admin.submit(send, message="Hi", conversation="p", as_test_user="ann", user="ann")
    assert "size 38" not in model.last.text
    assert "size 38" not in admin.read(f"{agent.path}/preview/memories/", user="ann")

    test_user = Conversation.objects.get(external_id="p").user_id
    refusal = ok(agent.ask("Hi", headers=api.token(test_user)), 401)
    assert "kept for the editor's preview" in refusal["message"]

    stored = Message.objects.count()
    admin.submit(send, message="Hi", conversation="p", as_test_user="on", as_rival=1, rival="live")
    assert "Likes green" in model.last.text
    assert Message.objects.count() == stored
