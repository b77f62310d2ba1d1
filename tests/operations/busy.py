"""A crawl, a handover, a trial and a webhook, all under way, for a fault to fall on."""

import re
import threading
from contextlib import contextmanager

from tests.support.chat import CHAT
from tests.support.http import Agent, eventually, ok, streamed_text, user
from tests.support.model_server import Reply
from tests.support.receiver import add_webhook
from tests.support.website import Site, html

NAMES = [f"c{n}" for n in range(12)]


class Busy:
    def __init__(self, api, admin, model, receiver, site):
        self.receiver, self.site, self.gate = receiver, site, threading.Event()
        model.otherwise = lambda sent: Reply([sent.messages[0][1][:3]])
        self.agent = agent = api.agent(api.provider(model), instructions="old", config=CHAT)
        ok(api.patch(agent.path, json={"instructions": "new"}))
        ok(api.post(f"{agent.path}/publish", json={"share": 50}))
        self.sides = {name: streamed_text(agent.ask("Hi", id=name)) for name in NAMES}

        add_webhook(api, receiver.url, "handover.requested")
        receiver.will(500)
        self.one = f"{agent.path}/conversations/c0"
        ok(api.post(f"{self.one}/handover"))
        ok(api.post(f"{self.one}/replies", json={"text": "I am looking."}))
        ok(agent.ask(user("Thank you", "m2"), id="c0", stream=False))

        reached = threading.Event()
        site.pages = {
            "/": html("Help", "first", "slow", "last"),
            "/first": html("First"),
            "/slow": lambda: reached.set() or (self.gate.wait(60) and html("Slow")),
            "/last": html("Last"),
        }
        self.index = admin.submit("/knowledge/new/", name=f"help-{agent.id[:8]}").headers[
            "Location"
        ]
        added = admin.submit(f"{self.index}websites/new/", address=site.url, refresh="weekly")
        self.website = added.headers["Location"]
        eventually(lambda: receiver.requests and reached.is_set(), 60)

    def has_lost_nothing(self, api, admin):
        agent = Agent(api, self.agent.id)
        eventually(lambda: "4 pages added" in admin.read(self.website), 60)
        listed = re.findall(r"\b(Help|First|Slow|Last) ", admin.read(self.index))
        assert {"Help", "First", "Slow", "Last"} <= set(listed)
        assert self.site.asked.count("/") == 1

        assert agent.conversation("c0")["handover"] == "active"
        ok(api.post(f"{self.one}/replies", json={"text": "Found it."}))
        assert agent.said("c0")[2:] == ["I am looking.", "Thank you", "Found it."]

        trial, tried = ok(api.get(f"{agent.path}/trial")), [*self.sides.values()].count("new")
        counts = [trial[side]["conversations"] for side in ("live", "candidate")]
        assert (trial["state"], counts) == ("running", [len(NAMES) - tried, tried])
        for name in NAMES[1:]:
            assert streamed_text(agent.ask(user("More", "m2"), id=name)) == self.sides[name]

        def delivered():
            return "Delivered" in admin.read("/settings/webhooks/")

        eventually(delivered, 60)
        assert len({each.headers["webhook-id"] for each in self.receiver.requests}) == 1


@contextmanager
def busy(api, admin, model, receiver):
    site = Site()
    try:
        work = Busy(api, admin, model, receiver, site)
        yield work
        work.gate.set()
    finally:
        site.close()
