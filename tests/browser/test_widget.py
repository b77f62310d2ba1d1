"""The widget on someone else's site, and a reviewer in the inbox, each in a browser of their own."""

import re
import threading

import pytest
from playwright.sync_api import expect

from conversations.models import Conversation, Feedback, Message
from dashboard.members import Member
from tests.support.browsing import look
from tests.support.chat import CHAT
from tests.support.http import eventually, ok
from tests.support.inbox import run_jobs
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_protocols import Call
from tests.support.receiver import Answer
from tests.support.tools import order_tool

pytestmark = pytest.mark.database_independent
PHONE = {"viewport": {"width": 390, "height": 800}}
HOSTILE = """
    * { color: red !important; font-size: 40px !important; box-sizing: content-box !important; }
    body { transform: scale(1); overflow: hidden; height: 200px; display: flex; gap: 9px; }
    body > :not(main), div, iframe, button, svg { display: none !important; opacity: 0 !important; }
    main::after { content: ""; position: fixed; inset: 0 0 -2000px; z-index: 2147483647; }
"""
LOOKS = {
    "title": "Fjell help",
    "greeting": "Hello! Ask about **orders** or returns.",
    "starters": ["Can I return boots?", "Where is my order?"],
    "colour": "#2b4fd8",
}


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT | {"chat": {"enabled": True, **LOOKS}})


@pytest.fixture
def site(receiver, server, agent):
    """Another site than Greenroom's, so its frame is a third party."""
    policy = (
        f"default-src 'none'; script-src {server}; frame-src {server}; style-src 'nonce-n'; "
        "require-trusted-types-for 'script'"
    )
    page = f"""<!DOCTYPE html><html lang="en"><title>Shop</title><link rel="icon" href="data:,">
        <meta name="viewport" content="width=device-width"><style nonce="n">{HOSTILE}</style>
        <main><h1>A shop</h1></main><script src="{server}/widget.js" data-agent="{agent.id}" async></script>"""
    headers = {"Content-Type": "text/html", "Content-Security-Policy": policy + "; img-src data:"}
    receiver.answers.extend([Answer(body=page.encode(), headers=headers)] * 20)
    return receiver.url.replace("127.0.0.1", "localhost")


def write(chat, text, box="Message"):
    chat.get_by_label(box, exact=True).fill(text)
    chat.get_by_label(box, exact=True).press("Enter")


def too_small(page):
    return page.locator("button, summary, textarea, input[type=text], .sources a").evaluate_all(
        """all => all.filter((each) => each.checkVisibility())
            .filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < 44)
            .map((each) => each.outerHTML)"""
    )


def test_from_question_through_handover_to_erasure(api, agent, model, site, new_page, signed_in):
    ok(api.post(f"{agent.path}/allowed-domains", json={"domain": site}))
    desk = new_page(signed_in("reviewer"))
    Member.objects.update(name="Kari")
    desk.goto("/conversations/?handover=open")
    expect(desk.get_by_text("Nobody is waiting")).to_be_visible()

    shop, fetched = new_page(**PHONE), []
    shop.on("request", lambda request: fetched.append(request.url.rpartition("/")[2]))
    # As where third parties get no storage.
    shop.add_init_script(
        """if (top !== self) for (const name of ["localStorage", "sessionStorage"])
        Object.defineProperty(self, name, { get() { throw new DOMException("", "SecurityError") } })"""
    )
    shop.goto(site)
    button = shop.get_by_role("button", name="Open the chat")
    expect(button).to_be_visible()
    assert button.bounding_box() == {"x": 314, "y": 724, "width": 56, "height": 56}
    assert fetched == ["", "widget.js", "launcher.js"]
    shop.evaluate("Greenroom.setContext({ page: 'boots', items: 2 })")
    button.click()
    chat = shop.frame_locator("iframe")
    expect(chat.get_by_text("AI assistant. It can make mistakes.")).to_be_visible()
    look(shop, "widget-empty")
    model.will("Only **unworn** ones.")
    chat.get_by_role("button", name="Can I return boots?").click()
    expect(chat.get_by_role("button", name="Helpful", exact=True)).to_be_visible()
    assert '\\"items\\": \\"2\\"' in model.last.text

    chat.get_by_role("button", name="Talk to a person").click()
    expect(chat.get_by_text("I have asked a person to join us")).to_be_visible()
    look(shop, "widget-waiting")
    expect(desk).to_have_title(re.compile(r"^\(1\) "))
    desk.get_by_role("link", name="Can I return boots?").click()
    expect(desk.get_by_role("button", name="Take")).to_be_visible()
    look(desk, "desk-waiting")
    desk.get_by_role("button", name="Take").click()
    expect(chat.get_by_text("You are talking to a person: Kari")).to_be_visible()

    desk.get_by_label("Reply", exact=True).fill("Half a thought")
    write(chat, "I wore them <b>once</b>")
    expect(desk.locator("#messages").get_by_text("I wore them <b>once</b>")).to_be_visible()
    expect(desk.get_by_label("Reply", exact=True)).to_have_value("Half a thought")
    write(desk, "Once is fine. Use code RET-7.", "Reply")
    expect(chat.locator(".human")).to_contain_text("Kari · Person Once is fine.")
    expect(desk.get_by_text("Save as an answer")).to_be_visible()
    look(shop, "widget-person")
    look(desk, "desk-active")

    shop.reload()
    write(desk, "Anything else?", "Reply")
    expect(chat.locator(".human")).to_have_count(2)
    shop.evaluate("Greenroom.open()")
    desk.get_by_role("button", name="Hand back").click()
    expect(chat.get_by_text("The AI is answering again.")).to_be_visible()
    assert len(model.requests) == 1
    write(chat, "What was the code?")
    expect(chat.get_by_text("Hello there.")).to_be_visible()
    assert "RET-7" in model.last.text

    desk.get_by_role("button", name="Step in").click()
    expect(chat.get_by_text("You are talking to a person")).to_be_visible()
    chat.get_by_label("More").click()
    chat.get_by_role("button", name="Delete my conversation").click()
    chat.get_by_role("dialog").get_by_role("button", name="Delete my conversation").click()
    expect(chat.get_by_text("Your conversation is deleted.")).to_be_visible()
    expect(desk.get_by_text("This conversation has been deleted")).to_be_visible()
    run_jobs()
    assert not Message.objects.exists()
    chat.get_by_role("button", name="Close the chat").click()
    expect(button).to_be_focused()
    assert shop.context.cookies() == []


def test_a_site_that_is_not_allowed_gets_no_button(api, agent, site, new_page):
    ok(api.post(f"{agent.path}/allowed-domains", json={"domain": "example.com"}))
    shop = new_page()

    with shop.expect_console_message(lambda message: "allowed domains" in message.text):
        shop.goto(site)

    assert shop.locator("greenroom-chat").count() == 0


def test_the_hosted_page(api, agent, model, server, receiver, new_page):
    returns = {
        "objectID": "r",
        "title": "Returns",
        "url": "https://example.com/r",
        "content": "Return boots in 30 days",
    }
    add_documents(api, [returns])
    tools = [search_tool() | {"searchFirst": True}, order_tool(receiver.url, requiresApproval=True)]
    agent.publish(tools=tools, config={"suggestions": {"enabled": True}})
    page = new_page(color_scheme="dark", **PHONE)
    page.goto(f"{server}/chat/{agent.id}")

    model.will("Let me", threading.Event())
    write(page, "Can I return boots?")
    expect(page.get_by_text("Let me")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    eventually(model.last.hung_up.is_set)
    model.will("Yes, within **30 days** [[1]].")
    model.will('["Where is order 7?"]')
    page.get_by_role("button", name="Retry").click()
    page.get_by_role("button", name="Not helpful").click()
    write(page, "Too short", "Add a comment")
    expect(page.get_by_text("Thank you.").first).to_be_visible()
    with page.expect_response(lambda response: "vote" in response.url):
        page.get_by_role("button", name="Not helpful").click()
    assert (Feedback.objects.get().vote, Feedback.objects.get().notes) == (0, "Too short")

    page.reload()
    expect(page.locator("#log .message")).to_have_count(2)
    expect(page.get_by_role("link", name="Returns")).to_have_attribute("href", returns["url"])
    look(page, "hosted-answer")
    assert too_small(page) == []
    model.will(Call("find_order", {"number": "7"}))
    page.get_by_role("button", name="Where is order 7?").click()
    expect(page.get_by_text("May I do this?")).to_be_visible()
    look(page, "hosted-approval")
    page.get_by_role("button", name="Allow", exact=True).click()
    expect(page.get_by_role("button", name="Helpful", exact=True)).to_have_count(2)
    assert len(receiver.requests) == 1

    page.get_by_role("button", name="Talk to a person").click()
    expect(page.get_by_text("Nobody is here right now")).to_be_visible()
    look(page, "hosted-away")
    assert too_small(page) == []
    write(page, "zoe@example", "Email or phone")
    expect(page.get_by_text("Please check the email address")).to_be_visible()
    write(page, "zoe@example.con", "Email or phone")
    page.get_by_role("button", name="Change").click()
    expect(page.get_by_label("Email or phone")).to_have_value("zoe@example.con")
    write(page, "zoe@example.com", "Email or phone")
    expect(page.locator("#handover").get_by_text("Thank you. zoe@example.com")).to_be_visible()
    look(page, "hosted-noted")
    page.get_by_label("More").click()
    page.get_by_role("button", name="New chat").click()
    expect(page.get_by_role("button", name="Where is my order?")).to_be_visible()
    left = Conversation.objects.get()
    assert (left.handover, left.contact) == ("waiting", "zoe@example.com")

    page.context.set_offline(True)
    write(page, "Kept for later")
    expect(page.get_by_text("There is no connection.")).to_be_visible()
    expect(page.get_by_label("Message", exact=True)).to_have_value("Kept for later")


def test_a_message_sent_during_an_answer_goes_after_it(agent, model, server, new_page):
    page = new_page()
    page.goto(f"{server}/chat/{agent.id}")
    box = page.get_by_label("Message", exact=True)
    model.will("First", first := threading.Event())
    model.will("Second", second := threading.Event())
    model.will("Third", threading.Event())

    write(page, "One")
    expect(page.get_by_text("First")).to_be_visible()
    write(page, "Two")
    person = page.get_by_role("button", name="Talk to a person")
    expect(person).to_be_disabled()
    look(page, "chat-answering")
    first.set()
    expect(page.get_by_text("Second")).to_be_visible()
    expect(box).to_have_value("")

    write(page, "Three")
    box.press_sequentially(" and")
    second.set()
    expect(page.get_by_role("button", name="Stop")).to_be_hidden()
    box.press_sequentially(" more")
    box.press("Enter")
    expect(page.get_by_text("Third")).to_be_visible()

    write(page, "Four")
    page.get_by_role("button", name="Stop").click()
    eventually(model.last.hung_up.is_set)
    expect(box).to_have_value("Four")
    expect(person).to_be_enabled()
    expect(page.locator("#log .user")).to_have_text(["One", "Two", "Three and more"])


def test_the_editor_shows_the_chat_as_it_is_typed(api, provider, page):
    agent = api.agent(provider)
    page.goto(f"{agent.path}/?tab=chat")
    chat = page.frame_locator("#looks")

    page.get_by_label("Offer a chat page").check()
    page.locator("#panel-chat").get_by_label("Title").fill("مساعدة")
    page.get_by_label("Colour").fill("#ffd400")
    page.locator("#panel-chat").get_by_label("Starter questions").fill(
        "أين طلبي؟\n\nكيف أعيد منتجًا؟"
    )
    page.locator("[data-tab=languages]").click()
    page.get_by_label("Language of your own words").fill("ar")
    expect(chat.locator("html")).to_have_attribute("dir", "rtl")
    page.get_by_text("German", exact=True).click()
    page.locator("[data-language=de]").get_by_label("Greeting").fill("Guten Tag!")
    expect(chat.get_by_text("Guten Tag!")).to_be_visible()
    look(page, "editor-languages")
    page.get_by_label("Preview for").select_option("ja")
    expect(chat.get_by_role("button", name="送信")).to_be_visible()
    page.get_by_label("Preview for").select_option("")
    expect(chat.locator("html")).to_have_attribute("dir", "rtl")
    chat.get_by_role("button", name="أين طلبي؟").click()
    expect(chat.get_by_text("Hello there.")).to_be_visible()
    look(page, "editor-chat")

    assert ok(api.get(agent.path))["config"]["chat"]["starters"] == ["أين طلبي؟", "كيف أعيد منتجًا؟"]
    agent.publish()
    page.goto(f"{agent.path}/integrate/")
    expect(page.get_by_text(f'/widget.js" data-agent="{agent.id}" async>')).to_be_visible()
    expect(page.frame_locator("iframe").get_by_text("Hello there.")).to_be_visible()
    look(page, "integrate")


@pytest.mark.parametrize(
    ("browser_language", "named", "words"),
    [
        ("ar-EG", "", ("فتح المحادثة", "الرسالة", "التحدث إلى موظف", "لا يوجد أحد")),
        ("ja-JP", "de", ("Chat öffnen", "Nachricht", "Mit einem Menschen", "niemand da")),
        ("ja-JP", "", ("チャットを開く", "メッセージ", "担当者と話す", "不在です")),
    ],
)
def test_it_speaks_the_language_of_the_site_or_else_the_browser(
    agent, receiver, server, new_page, browser_language, named, words
):
    script = (
        f'<script src="{server}/widget.js" data-agent="{agent.id}" data-lang="{named}"></script>'
    )
    html = f'<!DOCTYPE html><html lang="en"><title>Shop</title><body>{script}'
    receiver.answers.extend([Answer(body=html.encode(), headers={"Content-Type": "text/html"})] * 2)
    shop = new_page(**PHONE, locale=browser_language)
    chat, (launcher, box, person, away) = shop.frame_locator("iframe"), words

    shop.goto(receiver.url)
    shop.get_by_role("button", name=launcher).click()
    write(chat, "Hello", box)
    expect(chat.locator("[data-do=vote]").first).to_be_visible()
    chat.get_by_role("button", name=person).click()

    expect(chat.locator("#handover").get_by_text(away)).to_be_visible()
    assert Conversation.objects.get().language == (named or browser_language[:2])
    assert chat.locator("html").evaluate("page => page.scrollWidth") == 390
    look(shop, f"widget-{named or browser_language}")


def test_a_token_that_comes_late_or_is_renewed_loses_no_chat(api, site, new_page):
    shop = new_page()
    chat, name = shop.frame_locator("iframe"), "X-Algolia-Secure-User-Token"

    def sign_in(user_id):
        shop.evaluate("token => Greenroom.setUserToken(token)", api.token(user_id)[name])

    shop.goto(site)
    shop.get_by_role("button", name="Open the chat").click()
    sign_in("zoë")
    write(chat, "Signed in")
    expect(chat.get_by_text("Hello there.")).to_be_visible()
    look(shop, "widget-wide")

    shop.reload()
    expect(chat.get_by_role("button", name="Close the chat")).to_be_visible()
    expect(chat.get_by_text("Signed in")).to_have_count(0)
    for _ in range(2):
        sign_in("zoë")
        expect(chat.get_by_text("Signed in")).to_be_visible()
    sign_in("someone else")
    expect(chat.get_by_text("Signed in")).to_have_count(0)
    sign_in("zoë")
    expect(chat.get_by_text("Signed in")).to_be_visible()


def delete(chat, also=None):
    chat.get_by_label("More").click()
    chat.get_by_role("button", name="Delete my conversation").click()
    if also:
        chat.get_by_label(also).check()
    chat.get_by_role("dialog").get_by_role("button", name="Delete my conversation").click()
    expect(chat.get_by_text("Your conversation is deleted.")).to_be_visible()


@pytest.mark.parametrize("embedded", [False, True])
def test_tabs_that_were_opened_together_are_one_visitor(agent, server, site, new_page, embedded):
    first, chats = new_page(), []
    for tab in (first, first.context.new_page()):
        tab.goto(site if embedded else f"{server}/chat/{agent.id}")
        if embedded:
            tab.get_by_role("button", name="Open the chat").click()
        chats.append(tab.frame_locator("iframe") if embedded else tab)
        expect(chats[-1].get_by_label("Message", exact=True)).to_be_visible()
    assert first.evaluate("localStorage.length") == 0

    for chat in chats:
        write(chat, "Hi")
        expect(chat.get_by_text("Hello there.")).to_be_visible()
    assert len(agent.listed()) == 2
    delete(chats[0])

    assert agent.listed() == []


def test_a_handover_survives_new_pages_and_signing_in(api, agent, server, receiver, new_page):
    script = f'<script src="{server}/widget.js" data-agent="{agent.id}" async></script>'
    html = f'<!DOCTYPE html><html lang="en"><title>Shop</title>{script}<body><h1>A shop</h1>'
    receiver.answers.extend(
        [Answer(body=html.encode(), headers={"Content-Type": "text/html"})] * 20
    )
    shop = new_page()
    chat, dot = shop.frame_locator("iframe"), shop.locator("button[data-unread]")

    def sign_in(user_id):
        token = user_id and api.token(user_id)["X-Algolia-Secure-User-Token"]
        shop.evaluate("token => Greenroom.setUserToken(token)", token)

    def reply(text):
        name = Conversation.objects.get(handover__isnull=False).external_id
        ok(api.post(f"{agent.path}/conversations/{name}/replies", json={"text": text}), 201)

    shop.goto(receiver.url)
    shop.get_by_role("button", name="Open the chat").click()
    chat.get_by_role("button", name="Talk to a person").click()
    expect(chat.get_by_text("Waiting for a person")).to_be_visible()
    shop.evaluate("document.body.replaceWith(document.createElement('body'))")  # as Turbo does
    chat.get_by_role("button", name="Close the chat").click()
    reply("Please sign in")
    expect(dot).to_be_visible()
    shop.reload()
    expect(dot).to_be_visible()

    shop.get_by_role("button", name="Open the chat").click()
    sign_in("zoë")
    eventually(lambda: Conversation.objects.get().user_id == "zoë")
    reply("התקשרו אלינו: +972 3 123 4567")
    expect(chat.locator(".human").last.locator(".bubble bdi")).to_have_css("direction", "ltr")
    expect(dot).to_have_count(0)
    look(shop, "widget-signed-in")

    sign_in(None)
    expect(chat.locator(".human")).to_have_count(0)
    write(chat, "I am the next person")
    expect(chat.get_by_text("Hello there.")).to_be_visible()
    sign_in("zoë")
    expect(chat.locator(".human")).to_have_count(2)
    delete(chat)
    assert [agent.said(name)[0] for name in agent.listed()] == ["I am the next person"]
    write(chat, "Once more")
    expect(chat.get_by_text("Hello there.")).to_be_visible()
    delete(chat, also="without signing in")
    assert agent.listed() == []
