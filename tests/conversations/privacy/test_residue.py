"""Deletion leaves nothing behind: not in the data folder, the logs, or PostgreSQL's rows."""

import re
import sqlite3
from contextlib import closing

import psycopg
import pytest

from tests.conversations.rehearsals.test_rehearsals import start
from tests.support.http import ok, user
from tests.support.inbox import all_matching, download, finished_page, open_dialog
from tests.support.knowledge import add_documents
from tests.support.model_protocols import Call, Think

pytestmark = pytest.mark.database_independent

PLACES = [
    "title",
    "message",
    "key",
    "context",
    "result",
    "call",
    "thought",
    "answer",
    "vote",
    "tag",
    "note",
    "custom",
    "memory",
    "document",
    "check",
    "replay",
]
ROUTES = ["single", "bulk", "user", "expiry", "agent", "privacy"]


def word(route, place=""):
    # Its start is unlike any other word's, because the full-text index stores only what differs.
    return (
        f"{PLACES.index(place):x}{ROUTES.index(route)}zq{route}qz{place}"
        if place
        else f"zq{route}qz"
    )


def plant(api, admin, model, agent, route):
    w = {place: word(route, place) for place in PLACES}
    token = api.token(f"user-{route}")
    first = user(w["title"], "u1", metadata={"turnContext": {w["key"]: w["context"]}})
    model.will(Think(w["thought"]), w["answer"])
    answer = ok(agent.ask(first, id=route, headers=token, stream=False, memory=False))
    used = {
        "type": "tool-cart",
        "toolCallId": "t",
        "state": "output-available",
        "input": {},
        "output": w["result"],
    }
    model.will(Call("lookup", {"q": w["call"]}))
    later = [
        {"id": "a2", "role": "assistant", "parts": [used]},
        user(f"{w['message']} " * 900, "u2"),
    ]
    model.will(Call("algolia_memorize", {"text": w["memory"]}, "m"))
    attached = {"custom_context": {"items": [{"document_id": "d", "content": w["custom"]}]}}
    ok(
        agent.ask(
            *later, id=route, headers=token, stream=False, body={"conversation_context": attached}
        )
    )
    if route == "user":
        add_documents(
            api, [{"content": w["document"], "note": w["document"]}], userToken="user-user"
        )
    ok(agent.vote(answer["id"], 0, token, notes=w["vote"], tags=[w["tag"]]))
    found = admin.get("/conversations/", params={"q": w["message"]}).text
    admin.submit(re.search(r"/conversations/\d+/", found)[0] + "notes/", text=w["note"])
    selection = all_matching(admin, f"q={w['title']}")
    opened = admin.get(re.search(r"/conversations/\d+/", found)[0]).text
    admin.submit(
        re.search(r"/agents/[^/]+/checks/from/\d+/", opened)[0],
        name=w["check"],
        question=w["title"],
        type0="contains",
        value0=w["check"],
    )
    model.will(w["replay"])
    finished_page(admin, start(admin, agent, **selection)[1])
    job = open_dialog(admin, "export", selection)(format="json").headers["Location"]
    assert w["context"] in download(admin, job).text
    return selection


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_no_route_of_deletion_leaves_a_trace(request, installation, model, database):
    url = request.getfixturevalue("postgresql_url") if database == "postgresql" else ""
    installation.environment["DATABASE_URL"] = url
    api = installation.serve().api
    admin, provider = installation.admin(), api.provider(model)
    agent, doomed = (api.agent(provider, config={"memory": {"enabled": True}}) for _ in range(2))
    selections = {r: plant(api, admin, model, doomed if r == "agent" else agent, r) for r in ROUTES}
    admin.submit("/conversations/samples/add/")  # so that pages split and rows move

    def connect():
        return (
            psycopg.connect(url)
            if url
            else closing(sqlite3.connect(installation.data / "greenroom.sqlite3"))
        )

    def everything():
        stored = b"".join(
            path.read_bytes() for path in installation.folder.rglob("*") if path.is_file()
        )
        if url:
            with connect() as db:
                for (table,) in db.execute(
                    "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
                ).fetchall():
                    stored += str(db.execute(f"SELECT t::text FROM {table} t").fetchall()).encode()
        return stored

    def expire():
        theirs = "(SELECT id FROM conversations_conversation WHERE external_id = 'expiry')"
        with connect() as db:
            db.execute(
                f"UPDATE conversations_message SET created_at = '2020-01-01' WHERE conversation_id IN {theirs}"
            )
            db.execute(
                f"UPDATE conversations_conversation SET last_message_at = '2020-01-01' WHERE id IN {theirs}"
            )
            db.commit()

    delete = {
        "single": lambda: ok(api.delete(f"{agent.path}/conversations/single")),
        "bulk": lambda: open_dialog(admin, "delete", selections["bulk"])(),
        "user": lambda: ok(api.delete("/user-data/user-user")),
        "expiry": expire,
        "agent": lambda: ok(api.delete(doomed.path)),
        "privacy": lambda: ok(api.patch("/configuration", json={"maxRetentionDays": 0})),
    }
    for route in ROUTES:
        before = everything()
        assert [place for place in PLACES if word(route, place).encode() not in before] == (
            [] if route == "user" else ["document"]
        )

        delete[route]()
        installation.run("sweep")

        assert (route, re.findall(word(route).encode() + rb"\w*", everything())[:5]) == (route, [])
    assert b"user-user" not in everything()
