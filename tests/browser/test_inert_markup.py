"""Markup in any field, from a member, an end user or a model, is shown as text and does nothing."""

import json
import threading
from urllib.parse import quote, urlencode

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from agents.knowledge.models import Index
from conversations.answering.actions.models import Action
from conversations.channels.email.mailbox.models import Mailbox
from conversations.models import Conversation
from conversations.models.topic import Topic
from dashboard.jobs.models import Job
from tests.support.analysis import analyse
from tests.support.browsing import look, say
from tests.support.http import ok
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.mail import Smtp
from tests.support.mail_accounts import query_of
from tests.support.marked_mcp import marked_mcp
from tests.support.marked_site import MarkedSite, markdown, saved
from tests.support.markup import UNSEEN, Markup, Reader
from tests.support.model_protocols import Call, Think
from tests.support.refunds import find, refund, will
from tests.support.rehearsals import add_scenario, results
from tests.support.retention import age
from tests.support.tools import CART
from tests.support.urls import name_of, pages

pytestmark = pytest.mark.database_independent
# Any other URL that is not visited fails the test.
SHOW_NO_FIELD = """healthz api/openapi.json api/docs/ agents/_/cache/
    agents/_/cache/purge/ agents/_/would-have/_/ conversations/count/ conversations/waiting/
    widget.js chat/_/launcher.js chat/_/vote chat/_/waiting chat/_/rate chat/_/delete conversations/_/handover/
    settings/account/second-factor/remove/"""
ONLY_REDIRECT = """logout/ settings/ agents/_/duplicate/
    agents/_/rehearsals/_/cancel/ agents/_/checks/run/ agents/_/checks/_/delete/
    conversations/views/_/remove/ conversations/samples/add/ conversations/samples/remove/
    conversations/samples/preparing/ conversations/spot-checks/draw/ conversations/spot-checks/_/
    settings/jobs/_/retry/ settings/retention/sweep/ settings/user-data/memories/_/delete/
    agents/_/trial/_/share/ settings/webhooks/_/pause/ settings/webhooks/_/resend/_/ settings/webhooks/_/test/
    settings/members/invitations/_/withdraw/ knowledge/_/websites/_/read/
    settings/account/name/ settings/account/sessions/end/ settings/members/_/second-factor/
    settings/members/_/unlink/ settings/sign-in/test/"""
DOWNLOADS = """conversations/exports/_/ settings/user-data/export/ agents/_/download/"""
IN_THE_PREVIEW_TESTS = """agents/_/preview/send/ agents/_/preview/listen/
    agents/_/preview/memories/"""
IN_TEST_GET_STARTED = """start/ start/upload/ start/reading/ start/share/_/"""
IN_TEST_APPROVALS = """agents/_/approval/"""
IN_THE_TOPICS_TEST = """topics/ topics/_/ topics/_/merge/ topics/_/rename/"""
IN_TEST_FIXING = """fixes/ fixes/topics/_/ fixes/answers/_/ fixes/proposals/_/reject/
    fixes/_/rehearsal/ fixes/_/rehearse/ fixes/_/check/"""
IN_TEST_SHEET = """agents/_/sheet/ agents/_/sheet/add/ agents/_/sheet/add-common/
    agents/_/sheet/run/ agents/_/sheet/stop/ agents/_/sheet/remove/ agents/_/sheet/keep/
    agents/_/sheet/answers/_/mark/ agents/_/sheet/answers/_/keep/ fixes/questions/_/"""
IN_TEST_ATTACHMENTS = """attachments/_/_ chat/_/files chat/_/send/files
    conversations/_/handover/files"""
IN_TEST_SIGN_IN = """login/code/ login/oidc/ login/oidc/callback/
    settings/account/second-factor/"""
IN_TEST_MEMBERS_MAIL = """login/forgotten/ login/reset/_/_/ settings/members/invitations/_/send/
    settings/account/email/report/"""
IN_THE_ACTIONS_TEST = """conversations/actions/ conversations/actions/_/approve/
    conversations/actions/_/decline/ conversations/actions/_/done/ conversations/actions/_/not-done/
    agents/_/checks/from-rules/ agents/_/checks/_/report/"""
IN_TEST_REPLYING = """conversations/_/drafts/reply/ conversations/_/briefing/ conversations/_/summary/
    conversations/_/model-draft/ conversations/_/knowledge/ knowledge/read/ knowledge/read/_/_/
    conversations/saved-replies/ conversations/saved-replies/choices/ conversations/saved-replies/new/
    conversations/saved-replies/_/ conversations/saved-replies/_/delete/"""
IN_TEST_MAIL_SERVERS = """settings/email/ settings/email/server/edit/_/ settings/email/server/test/
    settings/email/server/connect/ settings/email/server/remove/ settings/email/connected/
    settings/email/mailboxes/ settings/email/mailboxes/new/_/ settings/email/mailboxes/_/
    settings/email/mailboxes/_/test/ settings/email/mailboxes/_/connect/
    settings/email/mailboxes/_/remove/ settings/email/mailboxes/notices/"""
IN_TEST_EMAIL = """agents/_/email/ conversations/_/drafts/_/send/ conversations/_/mail/_/again/"""
SETTINGS = """retention providers keys secret-keys members jobs audit account user-data search
    time-zone sign-in"""


@pytest.fixture
def markup():
    return Markup()


@pytest.fixture
def reader(page):
    return Reader(page)


def read_pages_and_dialogs(reader, site):
    agent = site.agent.path
    for url in [
        *("/", "/agents/", "/knowledge/", site.index, site.report, *site.jobs),
        *(f"{agent}/{part}/" for part in ("integrate", "rehearsals", "insights")),
        f"{agent}/versions/?from=1&to=2",
        *(f"/settings/{part}/" for part in SETTINGS.split()),
        f"/settings/user-data/?user={quote(site.user_id)}",
        f"/settings/user-data/receipts/{site.receipt}/",
    ]:
        reader.visit(url)
        reader.open_dialogs()


def use_the_knowledge(reader, site, markup):
    table = f"{markup.short('column')},notes\n1,2"
    site.submit(f"{site.index}upload/", files={"file": ("table.csv", table)})
    run_jobs()
    job, index = Job.objects.filter(kind="import_documents").first(), Index.objects.get()
    site.submit(f"{site.index}documents/new/", title=markup("removed"), body=markup("removed_text"))
    written = index.documents.latest("pk")
    site.submit(f"{site.index}documents/{written.pk}/delete/", keep_history="yes")
    website = index.websites.create(address=f"{site.model.url}/{markup.short('website')}")
    website.pages.create(
        url=website.address, depth=0, title=markup("page_title"), note=markup("page_note")
    )
    for url in [
        *(f"{site.index}{part}" for part in ("sources/", f"imports/{job.pk}/")),
        *(f"{site.index}imports/{job.pk}/again/", website.get_absolute_url()),
        *(job.change_set.get_absolute_url(), index.changes.filter(outcome="").last().history_url),
        *(f"{site.index}history/{part}" for part in ("", "removed/")),
        f"{site.index}documents/{index.documents.earliest('pk').pk}/read/",
        f"{site.index}?{urlencode({'source': markup('source')})}",
        f"{site.index}answers/new/?{urlencode({'question': markup('new_question')})}",
    ]:
        reader.visit(url)
        reader.open_dialogs()


def use_the_inbox(reader, site, markup):
    page = reader.page
    reader.visit(site.imported)
    # Matches are marked after escaping, and these words are in the tags and the entities.
    for words in ("pwn", "lt", "script alert"):
        reader.visit(f"{site.conversation}?{urlencode({'q': words})}")
    assert page.locator(".markdown mark").count() > 0
    page.locator("[data-pick-page]").check()
    reader.open_dialogs()

    asked = Conversation.objects.get(pk=site.conversation.strip("/").split("/")[-1])
    age(0.1, asked.external_id)
    site.submit("/conversations/spot-checks/draw/")
    assert "agent_name" in reader.visit(f"/conversations/spot-checks/?conversation={asked.pk}")
    age(-0.1, asked.external_id)

    reader.visit("/conversations/")
    page.get_by_text("Filter", exact=True).click()
    expect(page.get_by_label("Agent", exact=True)).to_contain_text("agent_name<pwn>")
    reader.read()
    page.get_by_text("Filter", exact=True).click()
    page.get_by_role("link", name="question").click()
    page.get_by_label("Add a label").fill(markup("new_label", 40))
    with page.expect_response("**/review/"):
        page.keyboard.press("Enter")
    assert "new_label" in reader.read()
    page.get_by_label("Change the resolution").click()
    reader.press("Confirmed", page.locator("#resolution"))
    expect(page.locator("#resolution")).to_contain_text("A reviewer chose this")
    page.get_by_role("textbox", name="Note").fill(markup("new_note"))
    assert "new_note" in reader.press("Add note")
    assert "review_note" in reader.press("Remove", page.locator("#notes"))
    reader.press("Make this a check")
    reader.dialog.get_by_label("Value 1").fill("x")
    reader.press("Save check")
    expect(reader.dialog).to_contain_text("agent_name<pwn>")


def use_the_editor(reader, site, markup):
    page = reader.page
    reader.visit(f"{site.agent.path}/")
    first_choice = page.locator("#model-choices option").first
    expect(first_choice).to_have_attribute("value", markup("default_model"))
    reader.open_dialogs()
    for tab in page.locator("[data-tab]").all():
        tab.click()
        reader.read()
    page.locator("[data-tab=safety]").click()
    page.locator("#domains input").fill(markup("domain"))
    reader.press("Add", page.locator("#domains"))
    page.locator("#domains input").fill("shop.example.com")
    reader.press("Add", page.locator("#domains"))
    reader.press("Remove shop.example.com")


def change_tools(reader, site, markup):
    reader.page.locator("[data-tab=tools]").click()
    reader.press("Remove add_to_cart")
    reader.press("Search knowledge")
    reader.dialog.get_by_label("Only documents that match").fill(f'"{markup("facet", 10)}":1')
    reader.press("Save tool")
    expect(reader.dialog).to_contain_text("has “facet<pwn>”")
    reader.close_dialog()
    reader.press("MCP server")
    with marked_mcp(markup) as address:
        reader.dialog.get_by_label("Name", exact=True).fill("marked")
        reader.dialog.get_by_label("Address").fill(address)
        reader.press("Find its tools")
    reader.close_dialog()


def edit_into_a_conflict(reader, site, markup):
    page = reader.page
    page.locator("[data-tab=instructions]").click()
    page.get_by_label("Name", exact=True).fill(markup("new_name"))
    expect(page.locator("#agent-name")).to_contain_text("new_name<pwn>")
    unknown = {"type": markup("tool_type", 64), "name": markup("tool_name", 64)}
    server = {
        "type": "mcp_tools",
        "name": markup("server_name", 32),
        "url": f"{site.model.url}/{markup.short('server_url')}",
        "allowedTools": {markup("server_tool"): True},
    }
    tools = [unknown, server, search_tool(markup("index_name", 100))]
    site.change_draft(instructions=markup("their_edit"), tools=tools)
    page.get_by_label("Instructions", exact=True).fill(markup("my_edit"))
    expect(page.locator("#conflict")).to_contain_text("my_edit<pwn>")
    reader.read()

    site.change_draft(config={f"guardrail {markup.short('refused_key')}": True})
    assert "refused_key" in reader.visit(f"{site.agent.path}/")
    reader.press("Remove config.guardrail")

    # These now show the new tools, and why they cannot be published.
    reader.opened -= {f"{site.agent.path}/{part}/" for part in ("publish", "discard", "tools/1")}
    reader.visit(f"{site.agent.path}/?tab=tools")
    reader.open_dialogs()


def use_the_other_forms(reader, site, markup):
    page = reader.page
    reader.visit(site.report)
    with page.expect_response("**/verdict/"):
        page.get_by_label("Better").first.check()
    reader.read()
    reader.visit(f"{site.agent.path}/integrate/")
    reader.press("Create a key")

    site.model.models_status = 401
    reader.visit("/settings/providers/")
    reader.press("Test connection")
    expect(page.get_by_role("alert")).to_contain_text("provider_name<pwn>")
    assert "provider_name" in reader.visit(f"{site.agent.path}/?tab=model")

    reader.visit("/settings/members/")
    reader.press("Invite")
    reader.dialog.get_by_label("Email").fill(markup.email("new_email"))
    assert "new_email" in reader.press("Make a link")

    saved(site.admin.submit("/settings/keys/new/", name=markup("revoked_key"), acl="search"))
    reader.visit("/settings/keys/")
    reader.press("Revoke", page.get_by_role("row", name="revoked_key"))
    with page.expect_navigation():
        page.get_by_role("button", name="Revoke key").click()
    expect(page.locator(".toast")).to_contain_text("revoked_key<pwn>")
    reader.read()


def use_the_chat_and_its_safeguards(reader, site, markup):
    m, page = markup, reader.page
    rule = {
        "name": m("rule_name", 100),
        "description": m("rule_text"),
        "phrases": [m("rule_phrase")],
    }
    chat = {"enabled": True, "title": m("chat_title", 80), "greeting": m("chat_greeting")}
    chat |= {"starters": [m("starter")], "words": {"ai": m("chat_words")}}
    handover = {"enabled": True, "message": m("handover_message")}
    config = {"chat": chat, "handover": handover}
    agent = site.api.agent(site.provider, config=config)
    rules = [rule | {"scope": "output", "fallbackResponse": m("fallback")}]
    ok(site.api.patch(agent.path, json={"config": {"guardrail": {"categories": rules}}}))
    agent.publish(config={"guardrail": {"onError": "block"}})
    path = agent.path

    reader.visit(f"/chat/{agent.id}/")
    site.model.will(m("withheld"))
    site.model.will(json.dumps({"category": rule["name"], "reason": m("guard_reason")}))
    page.locator("#starters button").click()
    expect(page.get_by_label("Helpful", exact=True)).to_be_visible()
    page.get_by_role("button", name="Talk to a person").click()
    expect(page.locator("#handover")).to_contain_text("handover_message")
    reader.read()
    one = f"{path}/conversations/{agent.listed()[0]}"
    ok(site.api.post(f"{one}/handover", json={"contact": m("contact")}))
    ok(
        site.api.post(
            f"{one}/replies",
            json={"text": markdown(m("reply"), site.model.url), "name": m("person", 100)},
        )
    )
    reader.visit(f"/chat/{agent.id}")
    expect(page.locator("#person")).not_to_be_empty()
    reader.read()
    reader.visit(Conversation.objects.latest("pk").get_absolute_url())

    reader.visit(f"{path}/chat/")
    reader.visit(f"{path}/?tab=guardrails")
    reader.open_dialogs()
    reader.press("Remove rule_name")
    ok(site.api.post(f"{path}/publish", json={"share": 5}))
    reader.visit(f"{path}/trial/")
    body = {"url": site.model.url, "events": ["agent.published"], "name": m("webhook_name", 80)}
    for url in ("", f"{ok(site.api.post('/webhooks', json=body))['id']}/"):
        reader.visit(f"/settings/webhooks/{url}")
        reader.open_dialogs()


def follow_crafted_links(reader, site, markup):
    filters = {name: markup(f"{name}_filter") for name in ("q", "user", "feedback")}
    reader.visit(f"/conversations/?{urlencode(filters)}")
    reader.open_dialogs()
    reader.visit(f"{site.index}?{urlencode({'q': markup('trial_question')})}")
    reader.visit(f"{site.index}?{urlencode({'filter': markup('trial_filter')})}")
    reader.visit(f"/settings/user-data/?{urlencode({'user': markup('unknown_user')})}")
    unseen = quote(UNSEEN, safe="")
    reader.visit(f"/conversations/?id={unseen}&sort={unseen}&page={unseen}&{unseen}=1")
    reader.visit(f"/conversations/delete/?all=1&upto=9&filter={unseen}&{unseen}={unseen}")
    reader.visit(f"/agents/rehearse/?all=1&upto=9&filter={unseen}&agent={unseen}")
    reader.visit(f"/{unseen}/", status=404)

    reader.page.context.clear_cookies()
    reader.visit(site.invitation)
    reader.visit(f"/login/?next=/{unseen}")


def test_every_page_dialog_and_fragment(markup, signed_in, new_page, model):
    admin = signed_in("admin", markup.email("member_email").removesuffix("@example.com"))
    site, reader = MarkedSite(markup, admin, model), Reader(new_page(admin))

    read_pages_and_dialogs(reader, site)
    for step in (
        use_the_inbox,
        use_the_editor,
        change_tools,
        edit_into_a_conflict,
        use_the_other_forms,
        use_the_knowledge,
        use_the_chat_and_its_safeguards,
        follow_crafted_links,
    ):
        step(reader, site, markup)

    assert markup.fields - reader.fields == set()
    exempt = " ".join(
        [
            SHOW_NO_FIELD,
            ONLY_REDIRECT,
            DOWNLOADS,
            IN_TEST_APPROVALS,
            IN_THE_TOPICS_TEST,
            IN_THE_ACTIONS_TEST,
            IN_TEST_ATTACHMENTS,
            IN_TEST_EMAIL,
            IN_TEST_FIXING,
            IN_TEST_SHEET,
            IN_TEST_REPLYING,
            IN_TEST_GET_STARTED,
            IN_TEST_SIGN_IN,
            IN_TEST_MAIL_SERVERS,
            IN_TEST_MEMBERS_MAIL,
            IN_THE_PREVIEW_TESTS,
        ]
    )
    assert {name_of(route) for route in set(pages()) - reader.routes} <= set(exempt.split())


def test_the_preview_while_it_streams_and_after(markup, reader, api, agent, model):
    m, page, gate = markup, reader.page, threading.Event()
    document = {"title": m("title"), "content": m("passage"), "url": f"{model.url}/{m('url')}"}
    add_documents(api, [document])
    config = {"suggestions": {"enabled": True}, "sendReasoning": True, "memory": {"enabled": True}}
    agent.publish(instructions=m("instructions"), tools=[search_tool(), CART], config=config)
    reader.visit(f"{agent.path}/")
    with page.expect_response("**/preview/"):
        page.get_by_label("Speak as a signed-in test user").check()
    page.get_by_label("Context key").fill("page")
    page.get_by_label("Context value").fill(m("context_value"))
    page.get_by_label("Content from your system").fill(m("context_content"))

    model.will(
        Think(m("reasoning")),
        Call(SEARCH, {"query": ""}),
        Call("algolia_memorize", {"text": m("remembered")}, "c1"),
        Call(m("unknown_tool", 64), {}, "c2"),
        Call("add_to_cart", {m("argument_name"): m("argument_value")}, UNSEEN),
    )
    say(page, m("question"))
    page.get_by_label("Type its result").fill(m("tool_result"))
    # Words that come soon after a redraw are added by the page's script, not by a template.
    model.will(m("first_words"), 0.03, f" {m('next_words')}", gate, markdown("\n\n", model.url))
    model.will(json.dumps([m.short("suggestion")]))
    page.get_by_role("button", name="Send result").click()
    expect(page.locator("[aria-busy]")).to_contain_text("next_words")
    assert {"first_words", "next_words"} <= reader.read()
    gate.set()
    expect(page.locator("[data-suggestion]")).to_be_visible()
    expect(page.locator("#memories")).to_contain_text("remembered<pwn>")
    reader.read()

    page.get_by_label("Compare the draft with").select_option("model")
    page.get_by_label("The other model").fill(m("rival_model"))
    model.will_fail(404, m("provider_error"), times=2)
    page.locator("[data-suggestion]").click()
    expect(page.get_by_text("The provider said")).to_have_count(2)
    reader.read()

    assert markup.fields - reader.fields == set()


def test_what_the_microphone_hears(markup, reader, admin, agent, model):
    m, page, sockets = markup, reader.page, []
    agent.publish(config={"voice": {"greeting": m("greeting")}})
    # An account lets the microphone start. The socket is answered here, and never reaches it.
    saved(admin.submit("/settings/speech/assemblyai/", key="their-key", base_url=model.url))
    page.route_web_socket("**/voice/v3/ws*", lambda socket: sockets.append(socket))
    page.add_init_script(
        "navigator.mediaDevices.getUserMedia ="
        " async () => new AudioContext().createMediaStreamDestination().stream"
    )
    reader.visit(f"{agent.path}/")
    page.get_by_role("button", name="Microphone").click()
    expect(page.locator("#partial")).to_contain_text("greeting<pwn>")

    final = {"transcript": m("final"), "end_of_turn": True, "carried": [m("carried")]}
    for message, where, field in [
        ({"type": "Turn", "transcript": m("partial")}, "#partial", "partial"),
        ({"type": "Turn", **final}, ".bubble", "final"),
        ({"type": "Error", "error": m("error")}, "#chat-error", "error"),
    ]:
        reader.read()
        sockets[0].send(json.dumps(message))
        expect(page.locator(where)).to_contain_text(f"{field}<pwn>")
    reader.read()

    assert markup.fields - reader.fields == set()


def test_topics(markup, reader, agent, admin):
    for number in range(3):
        agent.ask(markup("asked"), id=str(number))
    analyse()
    topic = Topic.objects.get()
    admin.submit(f"/topics/{topic.pk}/rename/", name=markup("topic_name", 80))

    for url in ("/topics/", topic.get_absolute_url()):
        reader.visit(url)
        reader.open_dialogs()

    assert {"asked", "topic_name"} <= reader.fields
    assert set(IN_THE_TOPICS_TEST.split()) <= {name_of(route) for route in reader.routes}


def test_actions(markup, reader, api, provider, model, store):
    m, page = markup, reader.page
    rule = {"field": "input.number", "is": "not_equal_to", "other": "find_order.refused"}
    asking = {"field": "input.number", "is": "one_of", "value": ["A2", m("rule")]}
    conditions = [rule | {"message": m("message")}, asking | {"otherwise": "ask_team"}]
    tools = store.tools({"after": [{"tool": "find_order"}], "conditions": conditions})
    chat = {"enabled": True, "words": {"action_waiting": m("state", 80)}}
    agent = api.agent(provider, name=m("agent_name"), tools=tools, config={"chat": chat})
    store.orders["A1"] |= {"refused": "A3", f"a {m('found')}": [m("found_value")]}
    store.status = 504
    given = {"reason": m("input_value"), f"an {m('input')}": 1}
    will(model, find(), refund(1, "A1", **given), refund(1, "A3"), refund(1, "A2"))
    reader.visit(f"/chat/{agent.id}/")
    say(page, "Refund them")
    expect(page.locator(".action.unknown")).to_be_visible()
    # An MCP server names its own tools, and any server words its own answers.
    named = {"tool": f"a {m('tool', 60)}", "user_id": m("user_id"), "question_id": UNSEEN}
    Action.objects.filter(state="waiting").update(**named)
    Action.objects.filter(state="unknown").update(result=m("result"))
    page.reload()
    expect(page.locator(".action.waiting")).to_be_visible()
    assert {"tool", "state"} <= reader.read()

    for url in (
        Conversation.objects.get().get_absolute_url(),
        "/conversations/actions/?state=refused",
    ):
        reader.visit(url)
    reader.visit("/conversations/actions/")
    reader.open_dialogs()
    reader.press("Approve")
    assert "tool" in reader.press("Approve and send")
    expect(reader.dialog).to_contain_text("The agent no longer has this tool")

    run_jobs()  # The agent tells its user of that.
    missed = {"type": "calls_tool", "value": "refund", "input": {m("wanted"): 1}}
    answers = [{"tool": "find_order", "result": {"refused": m("given")}}]
    more = {"name": m("scenario"), "signedInAs": m("made_up"), "toolResults": answers}
    add_scenario(agent, [m("script")], missed, **more)
    will(model, find(), refund(1, "A1"), then=m("said"))
    assert results(agent) == ["failed"]
    reader.visit(f"{agent.path}/rehearsals/")
    reader.open_dialogs()
    assert "rule" in reader.visit(page.get_by_role("link", name="Report").get_attribute("href"))

    assert markup.fields - reader.fields == set()
    assert set(IN_THE_ACTIONS_TEST.split()) <= {name_of(route) for route in reader.routes}


def test_mail_servers(markup, reader, admin, api, provider, folder, oauth):
    m, page, dialog = markup, reader.page, reader.dialog
    page.remove_listener("response", reader._note_route)  # The provider's address is no route.
    agent = api.agent(provider, name=m("agent_name"))
    reader.visit("/settings/email/")
    look(page, "email-empty")
    page.get_by_role("button", name="Another server").first.click()
    with Smtp() as smtp:
        dialog.get_by_label("Send as").fill("Support <help@shop.example>")
        dialog.get_by_label("Host").fill("127.0.0.1")
        dialog.get_by_label("Port").fill(str(smtp.port))
        dialog.get_by_label("Encryption").select_option("none")
        expect(dialog.get_by_label("Client ID")).to_be_hidden()
        with page.expect_navigation():
            dialog.get_by_role("button", name="Save").click()
        smtp.refusals["admin@example.com"] = f"550 {m('smtp_reply')}"
        reader.press("Send a test")
        assert "smtp_reply" in reader.press("Send", dialog)
        look(page, "email-test")

    folder.give_to(agent, admin, **oauth.form | {"user": m("user"), "folder": m("folder")})
    reader.visit("/settings/email/")
    page.get_by_role("button", name="Connect").click()
    expect(page.locator(".toast")).to_contain_text("Access is allowed")
    Mailbox.objects.update(problem=m("problem"), failures=2, left=3, left_at=timezone.now())
    reader.visit("/settings/email/")
    look(page, "email-set")
    reader.open_dialogs()
    page.get_by_role("button", name="Test", exact=True).click()
    expect(dialog).to_contain_text("The test failed")
    reader.read()

    asking = admin.submit(f"/settings/email/mailboxes/{Mailbox.objects.get().pk}/connect/")
    refusal = {"error": "access_denied", "error_description": m("oauth_error")}
    state = query_of(asking.headers["Location"])["state"]
    reader.visit(f"/settings/email/connected/?{urlencode(refusal | {'state': state})}")
    assert "user" in reader.visit("/conversations/")
    look(page, "email-inbox")

    assert markup.fields - reader.fields == set()
