"""Puts one of everything into an installation, and later checks that it is all still there."""

import json
import re
import time

import jwt

from tests.support.http import Api, ok, user
from tests.support.inbox import all_matching, download, finished_page, open_dialog
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, search_tool
from tests.support.model_protocols import Call, Think
from tests.support.providers import set_price
from tests.support.rehearsals import add_check, start


def furnish(installation, model, shop):
    """Returns an inventory, as JSON, for `assert_all_there`."""
    api, admin = installation.api, installation.admin()
    provider = api.provider(model)
    set_price(admin, provider)
    add_documents(api, PRODUCTS)
    add_documents(api, [{"objectID": "own", "content": "A private list"}], userToken="zoë")
    config = {"memory": {"enabled": True}, "budget": {"monthly_tokens": 10**6}}
    agent = api.agent(provider, name="Butikk", config=config)
    agent.publish(instructions="Answer in 日本語 too.", tools=[search_tool(), shop.tool()])
    token = api.token("zoë")

    model.will(Think("They need boots."), Call(SEARCH, {"query": "waterproof boots"}))
    model.will(Call("algolia_memorize", {"text": "Wears size 41"}, "m"))
    model.will("Try the Fjell boots [[1]] 🥾")
    asked = user("Støvler for\tthe \\ rain?", "u1", metadata={"turnContext": {"page": "cart"}})
    answer = ok(agent.ask(asked, id="rain", headers=token, stream=False))
    ok(agent.vote(answer["id"], 0, token, notes="Too dear", tags=["price"]))
    ok(agent.ask("A cached question", id="cached", stream=False))
    ok(agent.ask("Forget me", id="gone", headers=api.token("leaver"), stream=False))
    ok(api.delete("/user-data/leaver"))
    ok(api.post(f"{agent.path}/allowed-domains", json={"domain": "https://shop.example.com"}))

    opened = re.search(r"/conversations/\d+/", admin.get("/conversations/?q=støvler").text)[0]
    admin.submit(f"{opened}review/", add_label="pricing", review_state="reviewed")
    admin.submit(f"{opened}notes/", text="Offer the wellies")
    admin.submit("/conversations/views/new/", name="Done with", query="review=reviewed")
    admin.submit("/settings/members/invite/", email="invited@example.com", role="viewer")
    admin.submit("/knowledge/algolia/", app_id="SHOPAPP", key="an-algolia-key", base_url=model.url)
    admin.submit("/settings/speech/assemblyai/", key="an-assemblyai-key-9876", base_url=model.url)
    selection = all_matching(admin, "q=støvler")
    report = start(admin, agent, **selection)[1]
    finished_page(admin, report)
    add_check(agent, ("contains", "Hello"))
    finished_page(admin, admin.submit(f"{agent.path}/checks/run/").headers["Location"])
    export = open_dialog(admin, "export", selection)(format="json").headers["Location"]
    finished_page(admin, export)
    key = installation.run("create-key", "Shop front", "--acl", "search,settings").stdout.strip()

    agents = ["", "/conversations", "/checks", "/allowed-domains"]
    paths = [
        *("/configuration", "/providers", "/secret-keys", "/user-data/zoë"),
        *(agent.path + part for part in agents),
        f"{agent.path}/conversations/rain?includeFeedback=true",
        "/indices/shop/documents/boots",
    ]
    inventory = {
        "key": key,
        "agent": agent.id,
        "secret_key": ok(api.post("/secret-keys", json={"name": "For tokens"})),
        "export": {"job": export, "holds": download(admin, export).json()},
        "api": {path: ok(api.get(path)) for path in paths},
        "pages": {
            "/conversations/?q=støvler": ["Støvler for", "Done with"],
            opened: ["They need boots.", "🥾", "Too dear", "pricing", "Offer the wellies", "cart"],
            f"{agent.path}/versions/": ["v1", "v2", "日本語"],
            f"{agent.path}/checks/standing/": ["1 check passed on this draft"],
            f"{agent.path}/insights/": ["Conversations 3"],
            report: ["Try the Fjell boots", "Hello there."],
            "/knowledge/1/?q=waterproof": ["Fjell boots", "Tarn tent"],
            "/knowledge/algolia/": ["Disconnect"],
            "/settings/speech/": ["9876"],
            "/settings/members/": ["admin@example.com", "invited@example.com"],
            "/settings/keys/": ["Shop front"],
            "/settings/audit/": ["Butikk", "Shop front"],
            "/settings/user-data/?user=zoë": ["Wears size 41"],
            "/settings/user-data/?user=leaver": ["This user was erased"],
        },
    }
    return json.loads(json.dumps(inventory))


def assert_all_there(installation, inventory):
    api, admin = installation.api, installation.admin(exists=True)
    for path, expected in inventory["api"].items():
        assert _only(ok(api.get(path)), expected) == expected, path
    for url, phrases in inventory["pages"].items():
        page = admin.read(url)
        assert [phrase for phrase in phrases if phrase not in page] == [], (url, page)
    assert download(admin, inventory["export"]["job"]).json() == inventory["export"]["holds"]

    secret = inventory["secret_key"]
    claims = {"sub": "zoë", "exp": time.time() + 600}
    token = jwt.encode(claims, secret["value"], headers={"kid": secret["id"]})
    own = Api(installation.url, inventory["key"]).get(
        f"/agents/{inventory['agent']}/conversations",
        headers={"X-Algolia-Secure-User-Token": token},
    )
    assert [conversation["id"] for conversation in ok(own)["data"]] == ["rain"]


def _only(actual, expected):
    """Leaves out the fields that a later release has added."""
    if isinstance(actual, dict) and isinstance(expected, dict):
        # By now analysis may have reached a conversation that was still going on.
        analysed = ("resolution", "topic", "unsourced")
        pending = {key: None for key in analysed if expected.get(key, "") is None}
        return {
            key: _only(actual[key], expected[key]) for key in expected if key in actual
        } | pending
    if isinstance(actual, list) and isinstance(expected, list) and len(actual) == len(expected):
        return list(map(_only, actual, expected))
    return actual
