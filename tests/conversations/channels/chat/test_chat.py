import gzip
import html
import re

import httpx2
import pytest

from agents.models import Agent, Version
from conversations.models import Conversation
from dashboard.members import Member
from tests.support.chat import CHAT, Guest, frames, new_id
from tests.support.http import ok
from tests.support.inbox import titles
from tests.support.knowledge import add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.tools import CART, order_tool


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, config=CHAT)


def attribute(name, markup):
    return [html.unescape(each) for each in re.findall(f'data-{name}="([^"]+)"', markup)]


def test_the_page_is_there_only_while_the_live_version_offers_it(api, provider, server):
    agent = api.agent(provider)
    url = f"{server}/chat/{agent.id}"
    ok(api.patch(agent.path, json={"config": {"chat": {"enabled": True, "title": "<Shop>"}}}))
    assert (httpx2.get(url).status_code, Guest(agent).do("history").status_code) == (404, 404)

    agent.publish()
    ok(api.patch(agent.path, json={"config": {"chat": {"title": "Only a draft"}}}))
    page = httpx2.get(url)
    assert "&lt;Shop&gt;" in page.text
    assert "AI assistant" in page.text
    assert "set-cookie" not in page.headers

    ok(api.post(f"{agent.path}/unpublish"))
    assert httpx2.get(url).status_code == 404
    assert ok(Guest(agent).do("send", id=new_id(), text="Hi"), 404)["message"].endswith(
        "right now."
    )


def test_allowed_domains_decide_who_may_embed_it(api, agent, server):
    url = f"{server}/chat/{agent.id}"
    assert httpx2.get(url).headers["Content-Security-Policy"].endswith("frame-ancestors *")
    for domain in ("https://*.example.com", "blåbær.example:8443"):
        ok(api.post(f"{agent.path}/allowed-domains", json={"domain": domain}))

    allowed = httpx2.get(url).headers["Content-Security-Policy"].partition("frame-ancestors")[2]

    assert set(allowed.split()) == {
        "'self'",
        "https://*.example.com:*",
        "http://xn--blbr-roah.example:8443",
        "https://xn--blbr-roah.example:8443",
    }
    for origin, word in [("https://a.example.com", "colour"), ("https://example.org", "refused")]:
        assert word in httpx2.get(f"{url}/launcher.js", headers={"Origin": origin}).text
    preflight = {"Origin": "https://example.org", "Access-Control-Request-Method": "POST"}
    assert (
        "access-control-allow-origin"
        not in httpx2.options(f"{url}/send", headers=preflight).headers
    )
    assert "Hello there." in Guest(agent).say("The link itself still works")


def test_the_loader_is_small(server):
    assert len(gzip.compress(httpx2.get(f"{server}/widget.js").content)) < 10_000


def test_a_visitor_sees_sources_but_no_reasoning_tool_result_or_cause(api, agent, model, receiver):
    page = {
        "objectID": "r",
        "title": "Returns",
        "url": "https://example.com/r",
        "content": "Returns take 30 days",
    }
    add_documents(api, [page])
    tools = [search_tool() | {"searchFirst": True}, order_tool(receiver.url), CART]
    agent.publish(tools=tools, config={"sendReasoning": True})
    receiver.will(body=b'{"margin": "hidden-result"}')
    model.will(Think("hidden-thought"), Call("find_order", {"number": "hidden-input"}))
    model.will("**30 days** [[1]] [[9]] <script>x</script>")
    model.will_fail(400, "hidden-cause")
    guest = Guest(agent)

    streams = [guest.do("send", id=new_id(), text=text).text for text in ("Returns?", "More")]
    history = guest.do("history").json()["html"]

    assert '<strong>30 days</strong><sup class="cite">1</sup> &lt;script&gt;' in history
    assert 'href="https://example.com/r"' in history
    assert "Something went wrong" in history
    assert re.findall(r"hidden-\w+|Stand-in|model-a", "".join(streams) + history) == []
    assert CART["name"] not in model.requests[0].text
    assert "x-greenroom-user" not in receiver.requests[0].headers


def test_no_route_shows_one_visitor_anothers_chat(api, agent, provider, key_with, model):
    owner = Guest(agent)
    [answer] = attribute("id", owner.say("My secret"))
    owner.say("Talk to a person", wantsPerson=True)
    stored = Conversation.objects.get()
    strangers = [
        Guest(agent),
        Guest(agent, api.token("a customer")),
        Guest(agent, {"X-Greenroom-Visitor": stored.user_id.rpartition("-")[2]}),
        Guest(
            api.agent(provider, config=CHAT),
            {name: owner.headers[name] for name in ["X-Greenroom-Visitor"]},
        ),
    ]

    for stranger in strangers:
        stranger.conversation = owner.conversation
        replies = [
            stranger.do("history"),
            stranger.do("events"),
            stranger.do("vote", message=answer, vote=0),
            stranger.do("waiting", contact="x@example.com"),
            stranger.do("waiting", withdraw=True),
            stranger.do("send", decisions={"x": True}),
        ]
        assert [reply.status_code for reply in replies] == [404] * 6
        stranger.do("send", id=new_id(), text="Repeat what I said")
        assert "My secret" not in model.last.text or len(model.requests) == 1
        ok(stranger.do("delete"), 204)
    app, one = key_with("search"), f"{agent.path}/conversations/{owner.conversation}"
    assert app.get(one, headers=api.token(stored.user_id)).status_code == 401
    assert app.get(f"{one}/events").status_code == 403
    assert agent.ask("Hi", id=owner.conversation).status_code == 403
    assert owner.do("history", conversation="an-apps-id").status_code == 422

    assert agent.said(owner.conversation) == ["My secret", "Hello there.", "Talk to a person"]
    assert agent.conversation(owner.conversation)["handover"] == "waiting"


def test_the_site_passes_a_user_and_context(api, agent, model, receiver):
    agent.publish(tools=[order_tool(receiver.url)])
    model.will(Call("find_order", {"number": "7"}))

    Guest(agent, api.token("zoë")).say("Where is it?", context={"page": "/orders/7"})

    assert "/orders/7" in model.requests[0].text
    assert receiver.requests[0].headers["x-greenroom-user"] == "zo%C3%AB"
    expired = Guest(agent, api.token("zoë", exp=1)).do("history")
    assert ok(expired, 401)["message"] == "Your sign-in has expired. Please reload the page."


def test_limits_are_on_by_default_and_read_as_the_chats_own_sentences(agent):
    words = {"too_fast": "Ikke så fort."}
    agent.publish(config={"chat": {"words": words}, "thread_depth": {"max_messages": 2}})
    guest = Guest(agent)
    guest.say("Hi")

    def refusal(status, text="Hi", by=guest):
        return ok(by.do("send", id=new_id(), text=text), status)["message"]

    assert refusal(400) == "This chat is full. Please start a new one."
    assert refusal(413, "x" * 4001) == "That message is too long. Please shorten it."
    for _ in range(19):
        Guest(agent).say("Hi")
    assert refusal(429, by=Guest(agent)) == "Ikke så fort."
    assert agent.ask("An app is not held to it").status_code == 200

    agent.publish(config={"budget": {"daily_tokens": 1, "message": "Tomorrow, please."}})
    elsewhere = Guest(agent, local_address="127.0.0.3")
    assert refusal(429, by=elsewhere) == "Tomorrow, please."
    assert elsewhere.say("Talk to a person", wantsPerson=True) == ""
    assert agent.conversation(elsewhere.conversation)["handover"] == "waiting"


@pytest.mark.parametrize("private", [False, True])
def test_history_and_approvals_work_in_privacy_mode_too(api, agent, model, receiver, private):
    agent.publish(tools=[order_tool(receiver.url, requiresApproval=True)])
    ok(api.patch("/configuration", json={"maxRetentionDays": 0 if private else 30}))
    guest, carried = Guest(agent), {}

    def send(**body):
        drawn = frames(guest.do("send", carried=[*carried.values()], **body).text)
        for _, markup in drawn:
            carried.update(re.findall(r'data-id="(\w+)" data-carried="([^"]+)"', markup))
        return drawn[-2][1]

    send(id=new_id(), text="I am Zoë")
    model.will(Call("find_order", {"number": "7"}))
    asking = send(id=new_id(), text="Look it up")
    assert ("Find order" in asking, receiver.requests) == (True, [])

    assert "Hello there." in send(decisions={attribute("call", asking)[0]: True})
    assert (len(receiver.requests), "I am Zoë" in model.last.text) == (1, True)
    assert ("Zoë" in guest.do("history").json()["html"]) is not private
    Guest(agent).say("Whose history?", carried=[*carried.values(), "junk", "é"])
    assert "Zoë" not in model.last.text


def test_deleting_takes_earlier_chats_and_those_from_before_signing_in(api, agent):
    guest, token = Guest(agent), api.token("zoë")
    agent.ask("In the shop's own app", id="app", headers=token)
    for headers in ({}, token, token):
        guest.headers.update(headers)
        guest.say("Hi")
        guest.conversation = new_id()

    ok(guest.do("delete"), 204)

    assert agent.listed() == ["app"]


def test_the_editors_frame_talks_to_the_draft_for_as_long_as_its_member_may(
    api, provider, signed_in, model
):
    agent, editor = api.agent(provider, publish=False, instructions="A draft"), signed_in("editor")
    [given] = attribute("pass", editor.get(f"{agent.path}/chat/").text)
    guest = Guest(agent, {"X-Greenroom-Preview": given})

    guest.say("Hi")

    assert ("A draft" in model.last.text, Conversation.objects.get().source) == (True, "preview")
    assert (
        Guest(api.agent(provider), {"X-Greenroom-Preview": given}).do("history").status_code == 401
    )
    Member.objects.update(role="viewer")
    assert guest.do("history").status_code == 401
    Member.objects.update(role="editor")
    assert guest.do("history").status_code == 200
    editor.submit("/logout/")
    assert guest.do("history").status_code == 401


@pytest.mark.parametrize(
    ("chat", "cause"),
    [
        ({"colour": "red; background: url(x)"}, "#rrggbb"),
        ({"starters": ["?"] * 7}, "at most 6"),
        ({"words": {"ai": " "}}, "words.ai"),
        ({"messages_per_minute": 0}, "messages_per_minute"),
    ],
)
def test_a_wrong_setting_is_refused(api, agent, chat, cause):
    assert cause in ok(api.patch(agent.path, json={"config": {"chat": chat}}), 422)["message"]


def test_a_key_that_the_first_release_stored_in_another_shape_stops_nothing(api, agent, admin):
    for rows in (Agent.objects, Version.objects):
        rows.update(config={"chat": "yes please"})

    assert agent.ask("Hi").status_code == 200
    ok(api.patch(agent.path, json={"config": {"temperature": 1}}))
    assert "config.chat" in admin.read(f"{agent.path}/")
    assert "cannot be read" in ok(api.post(f"{agent.path}/publish"), 409)["message"]
    agent.publish(config={"chat": None})


def test_a_visitor_is_found_by_the_name_that_the_inbox_shows(agent, admin):
    for text in ("Mine", "Theirs"):
        Guest(agent).say(text)
    mine = Conversation.objects.get(title="Mine")
    [name] = set(re.findall(r"Visitor \w{6}", admin.read(mine.get_absolute_url(), q="Mine")))

    assert titles(admin, q=name.lower()) == ["Mine"]
    assert f"erase/?user={mine.user_id}" in admin.get(f"/settings/user-data/?user={name}").text

    Conversation.objects.exclude(pk=mine.pk).update(user_id=f"{mine.user_id[:-7]}-{name[-6:]}")
    assert "Nothing is stored" in admin.read("/settings/user-data/", user=name)
