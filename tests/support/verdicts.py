"""Conversations whose true outcome a test knows, and spot checks of them."""

import json
import random
from datetime import UTC, datetime, timedelta

from tests.support.http import ok
from tests.support.transfer import upload

THINGS = ["room", "table", "seat", "car", "ticket", "tent", "boat"]
ENDINGS = {
    "en": ("Your {} is booked for you.", "Sadly every {} is taken that day."),
    "ja": ("{}のご予約を承りました。", "あいにくその日の{}は満席でございます。"),
}


def dialogue(id, *said, days_ago=2, **more):
    at = (datetime.now(UTC) - timedelta(days=days_ago)).isoformat()
    messages = [
        {"id": f"{id}-{n}", "role": "assistant" if n % 2 else "user", "content": text}
        for n, text in enumerate(said)
    ]
    return {"id": id, "createdAt": at, "messages": messages, **more}


def bookings(good, bad, batch="a", language="en", **more):
    """Everyone says thanks. An ID starts with "good" or "bad"."""
    chance, made = random.Random(batch), []
    for kind, count, ending in zip(("good", "bad"), (good, bad), ENDINGS[language], strict=True):
        for number in range(count):
            thing = chance.choice(THINGS)
            said = (f"Book me a {thing}", ending.format(thing), "Thanks!", "Goodbye.")
            made.append(dialogue(f"{kind}-{batch}{number}", *said, **more))
    chance.shuffle(made)
    return made


def load(admin, agent, records):
    assert f"{len(records):,} conversation" in upload(admin, agent, json.dumps(records))


def draw(agent, size):
    drawn = ok(agent.api.post(f"{agent.path}/spot-checks", json={"size": size}))["data"]
    return [each["conversationId"] for each in drawn]


def give(agent, id, helped):
    return ok(agent.api.put(f"{agent.path}/conversations/{id}/verdict", json={"helped": helped}))


def answer(agent, ids):
    for id in ids:
        give(agent, id, id.startswith("good"))
    return ids


def figure(agent, **query):
    return ok(agent.api.get(f"{agent.path}/helped", params=query))
