"""One job of every kind, left waiting by a release for a later one to finish."""

import json

from agents.providers.models import QUOTES_ID
from tests.support.http import ok, user
from tests.support.inbox import all_matching, download, finished_page, open_dialog


def queue(installation):
    """The installation has a broker and no worker. Returns what `assert_finished` needs."""
    api, admin = installation.api, installation.admin()
    agent = api.agent(str(QUOTES_ID), instructions="We ship to France.")
    for name in ("kept", "deleted"):
        ok(agent.ask(f"Do you ship? {name}", id=name, stream=False))
    exported = agent.conversation("kept") | {"id": "imported"}
    admin.submit("/knowledge/new/", name="help")
    check = {"name": "Ships", "messages": [user("Do you ship?")]}
    check["expect"] = [{"type": "contains", "value": "France"}]
    ok(api.post(f"{agent.path}/checks", json=check))
    ok(api.post(f"{agent.path}/checks/run"))
    ok(api.delete(f"{agent.path}/conversations/deleted"))
    export = open_dialog(admin, "export", all_matching(admin))(format="json")
    admin.submit("/knowledge/1/upload/", files={"file": ("tents.md", b"# Tents\n\nThey are dry.")})
    files = {"file": ("export.json", json.dumps([exported]).encode())}
    admin.submit("/conversations/upload/", agent=agent.id, files=files)
    admin.submit("/settings/retention/sweep/")
    assert admin.read("/settings/jobs/").count("Queued") == 6
    return {"agent": agent.path, "export": export.headers["Location"], "jobs": 6}


def assert_finished(installation, queued):
    api, admin = installation.api, installation.admin(exists=True)
    for number in range(1, queued["jobs"] + 1):
        assert ">Done<" in finished_page(admin, f"/settings/jobs/{number}/")
    listed = ok(api.get(f"{queued['agent']}/conversations"))["data"]
    assert {conversation["id"] for conversation in listed} == {"kept", "imported"}
    assert [each["id"] for each in download(admin, queued["export"]).json()] == ["kept"]
    assert ok(api.get(f"{queued['agent']}/checks"))["data"][0]["result"] == "passed"
    assert ok(api.get("/indices/help/documents/tents.md"))["title"] == "Tents"
