"""Who owns what, and calls that check Greenroom against it.

Everything private holds a marker word, and the model repeats every marker that it is sent. So each
call knows exactly which markers must reach the model and come back: one more is a leak, and one
fewer is an owner kept from their own data.
"""

import itertools
import re
from dataclasses import dataclass, field

from tests.support.http import ok, user
from tests.support.model_server import Reply

STUDIO = [*itertools.product(["ai-sdk-4", "ai-sdk-5"], ["stream", "whole"])]
ZETA_ALPHA = [("zeta-alpha", "stream"), ("zeta-alpha", "response")]
PROTOCOLS = STUDIO + ZETA_ALPHA


def markers(text):
    return set(re.findall(r"zq[a-z]+\d+x", text))


def holds_exactly(text, expected):
    found = markers(text)
    assert found == expected, f"leaked: {found - expected}, withheld: {expected - found}"


def echo(sent):
    return Reply([" ".join(sorted(markers(sent.text)))])


@dataclass(eq=False)
class Person:
    id: str  # empty for the anonymous, whom Greenroom cannot tell apart
    headers: dict = field(repr=False)
    documents: set = field(default_factory=set, repr=False)


@dataclass(eq=False)
class Chat:
    agent: str
    id: str
    owner: Person
    said: set = field(default_factory=set)
    message_ids: list = field(default_factory=list)
    # The marker in each answer's feedback.
    notes: dict = field(default_factory=dict)


@dataclass
class Remembered:
    marker: str
    owner: Person
    agent: str
    chat: Chat | None  # which it is deleted with


class Ledger:
    def __init__(self, key, model):
        self.key, self.model = key, model
        self.instructions = {}
        self.chats, self.memories = [], []
        self.numbers = itertools.count()
        model.otherwise = echo

    def marker(self, kind):
        return f"zq{kind}{next(self.numbers)}x"

    def chats_of(self, person, agent=None):
        return [c for c in self.chats if c.owner is person and agent in {None, c.agent}]

    def memories_of(self, person, agent=None):
        kept = [m for m in self.memories if m.chat in [None, *self.chats]]
        return {m.marker for m in kept if m.owner is person and agent in {None, m.agent}}

    def send(self, person, agent, protocol, message, chat_id=None, context=None, **options):
        """One completion, unchecked. Only Agent Studio's formats can turn memory off."""
        key, (mode, form) = options.get("key", self.key), protocol
        if mode == "zeta-alpha":
            said = {
                "sender": "user",
                "content": message["content"],
                "message_id": message.get("id"),
            }
            body = {"agent_identifier": agent, "conversation": [said], "session_id": chat_id}
            return key.post(
                f"{key.server}/v0/service/chat/{form}",
                headers={"X-Auth": key.headers["X-Algolia-API-Key"], **person.headers},
                json={**body, "conversation_context": context},
            )
        query = {"stream": form == "stream", "memory": options.get("memory", True)}
        return key.post(
            f"/agents/{agent}/completions",
            params={"compatibilityMode": mode, **query},
            headers=person.headers,
            json={"id": chat_id, "messages": [message], "conversation_context": context},
        )

    def ask(self, person, agent, protocol, message, *, chat=None, calls=(), gets=(), **options):
        """`gets` are the markers that it must bring beside its history, memories and own words."""
        remembers = options.get("memory", True) or protocol[0] == "zeta-alpha"
        expected = {self.instructions[agent], *markers(str(message)), *gets}
        expected |= self.memories_of(person, agent) if remembers else set()
        expected |= chat.said if chat else set()
        self.model.requests.clear()
        self.model.replies.clear()
        if calls:
            self.model.will(*calls)

        response = self.send(person, agent, protocol, message, chat and chat.id, **options)

        assert response.is_success, response.text
        holds_exactly(response.text, expected)
        sent = " ".join(request.text for request in self.model.requests)
        holds_exactly(sent, set() if response.headers["X-Cache"] == "HIT" else expected)
        if chat:
            answer_id = re.findall(r"alg_msg_\w+", response.text)[-1]
            chat.said |= expected
            chat.message_ids += [message["id"], answer_id]
        return response

    def refused(self, status, call, *arguments, **options):
        self.model.requests.clear()
        response = call(*arguments, **options)
        assert (response.status_code, markers(response.text)) == (status, set()), response.text
        assert self.model.requests == []

    def question(self, text, **more):
        return user(text, f"q{next(self.numbers)}", **more)

    def conversations(self, person, agent, method="GET", id=None, key=None):
        path = f"/agents/{agent}/conversations" + (f"/{id}" if id else "")
        return (key or self.key).request(
            method, path, params={"includeFeedback": True}, headers=person.headers
        )

    def feedback(self, person, agent, answer_id, method="POST", key=None, **fields):
        body = {"agentId": agent, "messageId": answer_id, "vote": 1, **fields}
        return (key or self.key).request(method, "/feedback", json=body, headers=person.headers)

    def check_listing(self, person, agent, key=None):
        response, own = self.conversations(person, agent, key=key), self.chats_of(person, agent)
        assert sorted(row["id"] for row in ok(response)["data"]) == sorted(c.id for c in own)
        assert markers(response.text) <= self.held_in(own)

    def check_transcript(self, reader, chat, key=None):
        response = self.conversations(reader, chat.agent, id=chat.id, key=key)
        assert [message["id"] for message in ok(response)["messages"]] == chat.message_ids
        holds_exactly(response.text, self.held_in([chat]))

    def held_in(self, chats):
        return {marker for chat in chats for marker in (*chat.said, *chat.notes.values())}
