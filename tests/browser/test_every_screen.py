"""Every screen, filled with markup wherever text can be put: inert, accessible, and never too wide."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from agents.drafts.sections import SECTIONS
from agents.knowledge.models import Index
from conversations.models import Conversation
from dashboard.members import Member
from tests.support.browsing import serious_faults
from tests.support.http import ok, user
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.model_server import Reply
from tests.support.rehearsals import start
from tests.support.tools import CART

pytestmark = pytest.mark.database_independent
MARKUP = "\"'><b id=x>{{7}}</b>"
WIDE = MARKUP + "W" * 80
IS_CUT_OFF = """[document.documentElement, ...document.querySelectorAll(".table")]
  .some((each) => each.scrollWidth > each.clientWidth)"""


@pytest.fixture
def screens(api, admin, model, provider):
    api.patch(f"/providers/{provider}", json={"name": WIDE})
    agent = api.agent(provider, name=WIDE, description=WIDE, instructions=WIDE, model=WIDE)
    add_documents(
        api, [{"objectID": WIDE, "title": WIDE, "content": WIDE, MARKUP: WIDE, "tags": [MARKUP]}]
    )
    agent.publish(instructions=f"New {WIDE}", tools=[search_tool(), {**CART, "description": WIDE}])
    chat = {"enabled": True, "title": WIDE[:80], "greeting": WIDE, "starters": [WIDE]}
    agent.publish(config={"chat": chat, "handover": {"enabled": True}})
    index = Index.objects.get().get_absolute_url()
    api.patch(agent.path, json={"systemPrompt": WIDE, "config": {WIDE: WIDE}})
    Member.objects.update(name=WIDE)
    token = api.token(WIDE, [agent.id])
    model.will(Think(WIDE), Call(MARKUP, {MARKUP: WIDE}), Call(SEARCH, {"query": ""}, "c2"))
    model.otherwise = lambda sent: Reply(
        [f"{WIDE} [[1]] ![a](http://127.0.0.1:1/a.png) <script>throw 1</script>"]
    )
    answer = ok(
        agent.ask(
            user(WIDE, WIDE, metadata={"turnContext": {"k": WIDE}}),
            id=WIDE,
            headers=token,
            stream=False,
        )
    )
    agent.vote(answer["id"], 0, token, notes=WIDE, tags=[MARKUP])
    one = f"{agent.path}/conversations/{quote(WIDE)}"
    ok(api.post(f"{one}/handover", json={"contact": WIDE}))
    ok(api.post(f"{one}/replies", json={"text": WIDE, "name": WIDE[:100]}))
    opened = Conversation.objects.get().get_absolute_url()
    admin.submit(f"{opened}review/", add_label=MARKUP, assignee=admin.member.pk)
    admin.submit(f"{opened}notes/", text=WIDE)
    admin.submit("/settings/keys/new/", name=WIDE, acl="search")
    admin.submit("/conversations/views/new/", name=MARKUP, query="review=new")
    admin.submit(
        f"{agent.path}/checks/new/", name=WIDE, question=WIDE, type0="not_contains", value0=MARKUP
    )
    admin.submit(f"{agent.path}/checks/run/")
    _, report = start(admin, agent, criterion=WIDE)
    run_jobs()
    hook = ok(
        api.post("/webhooks", json={"url": model.url, "events": ["trial.ended"], "name": WIDE[:80]})
    )
    admin.submit(f"/settings/webhooks/{hook['id']}/test/")
    settings = [
        "webhooks",
        "retention",
        "time-zone",
        "providers",
        "keys",
        "secret-keys",
        "members",
        "jobs",
        "audit",
        "account",
        "account/second-factor",
        "sign-in",
    ]
    return [
        *("/", "/agents/", "/agents/new/", "/conversations/", f"{opened}?q={quote(MARKUP)}"),
        *(
            f"{agent.path}/{part}/"
            for part in ("versions", "integrate", "publish", "discard", "delete")
        ),
        *(
            "/knowledge/",
            index,
            f"{index}upload/",
            f"{index}answers/new/",
            f"{agent.path}/tools/0/",
            f"{agent.path}/tools/1/",
            f"{agent.path}/tools/new/http/",
            f"/settings/webhooks/{hook['id']}/",
            f"/chat/{agent.id}",
        ),
        *(
            report,
            f"{agent.path}/versions/1/roll-back/",
            f"{agent.path}/rehearsals/",
            f"{agent.path}/insights/",
            f"{agent.path}/checks/new/",
        ),
        *(f"/settings/{part}/" for part in settings),
        *(f"/settings/providers/{provider}/{part}" for part in ("", "prices/")),
        f"/settings/members/{admin.member.pk}/",
        *(f"/settings/user-data/{part}?user={quote(WIDE)}" for part in ("", "erase/")),
        *(f"{agent.path}/?tab={section.key}" for section in SECTIONS),
    ]


@pytest.mark.parametrize(("width", "scheme"), [(1920, "light"), (390, "dark")])
def test_every_screen(screens, admin, new_page, width, scheme):
    page = new_page(admin, viewport={"width": width, "height": 900}, color_scheme=scheme)
    faults = []

    def check(url):
        if page.locator("#x, main img:not([alt$='QR code']), main script").count():
            faults.append((url, "markup"))
        if page.evaluate("document.documentElement.scrollWidth") > width:
            faults.append((url, "too wide"))
        faults.extend((url, *found) for found in serious_faults(page))

    def check_beside_the_sidebar(url):
        """At the width that leaves a page the least room."""
        page.set_viewport_size({"width": 900, "height": 900})
        if page.evaluate(IS_CUT_OFF):
            faults.append((url, "cut off at 900 px"))
        page.set_viewport_size({"width": width, "height": 900})

    for url in screens:
        assert page.goto(url).status == 200, url
        check(url)
        if width > 900:
            check_beside_the_sidebar(url)
    page.get_by_label("Message", exact=True).fill(WIDE)
    page.keyboard.press("Enter")
    expect(page.get_by_text("What the model saw")).to_be_visible()
    check("the preview")
    page.get_by_text("What the model saw").click()
    page.locator("#test-user summary").click()
    expect(page.get_by_text("Memory is off")).to_be_visible()
    check("the preview, unfolded")

    assert faults == []
