"""Whatever end users do, in whatever order, each gets all of their own data and nobody else's."""

import random
from dataclasses import replace
from urllib.parse import quote

import jwt
import pytest

from dashboard.access.models import ApiKey
from tests.support.http import ok, user
from tests.support.inbox import run_jobs
from tests.support.knowledge import SEARCH, add_documents, search_tool
from tests.support.ledger import (
    PROTOCOLS,
    STUDIO,
    ZETA_ALPHA,
    Chat,
    Ledger,
    Person,
    Remembered,
    markers,
)
from tests.support.model_protocols import Call

# They are different people, whom a loose comparison would take for one.
USER_IDS = ["ann", "Ann", "ann "]
SAME_QUESTION = "What about my lease?"
OWN_DOCUMENTS = {"user_document_context": {"enabled": True}}


def by_id(id, unit="document"):
    return {"document_context": {"document_ids": [id], "retrieval_unit": unit}}


class Crowd(Ledger):
    """Each move has an owner use something private, and others reach for it."""

    def __init__(self, seed, api, provider, model, admin, key_with):
        self.revoked_key = key_with("search", "logs")
        admin.submit(f"/settings/keys/{ApiKey.objects.get().pk}/revoke/")
        self.api, self.random = api, random.Random(seed)
        self.pick = self.random.choice
        self.settings_key = key_with("settings")
        super().__init__(key_with("search"), model)
        self.users = [Person(id, api.token(id)) for id in USER_IDS]
        self.nobody = Person("", {})
        self.people = [*self.users, self.nobody]
        add_documents(api, [{"objectID": f"terms{n}", "content": "Any lease"} for n in range(3)])
        for person in self.users:
            self.upload(person)
        self.agents = [self.new_agent(provider, memory) for memory in (True, True, False)]
        self.remembering = self.agents[:2]

    def new_agent(self, provider, memory):
        marker, config = self.marker("agent"), {"memory": {"enabled": memory}}
        id = self.api.agent(provider, instructions=marker, config=config, tools=[search_tool()]).id
        self.instructions[id] = marker
        return id

    def send(self, *arguments, key=None, **options):
        """In a chat, the admin key reaches no more of anyone's data than a search key."""
        return super().send(*arguments, key=key or self.pick([self.key, self.api]), **options)

    def upload(self, person):
        """To anyone but its owner, "terms0_0" names the shared "terms0" by its first passage."""
        n, marker = self.users.index(person), self.marker("document")
        records = [
            {"objectID": id, "content": f"My lease {marker}"} for id in (f"lease{n}", f"terms{n}_0")
        ]
        add_documents(self.api, records, userToken=person.id)
        person.documents = {marker}

    def others(self, owner):
        return self.random.sample([p for p in self.people if p is not owner], len(self.users))

    def document_owner(self):
        owner = self.pick(self.users)
        if not owner.documents:
            self.upload(owner)
        return owner

    def start(self, person, agent, **options):
        """IDs are the lowest that are free, so other agents and deleted chats have had them too."""
        taken = {chat.id for chat in self.chats if chat.agent == agent}
        chat = Chat(agent, next(id for n in range(99) if (id := f"c{n}") not in taken), person)
        self.chats.append(chat)
        question = self.question(self.marker("said"))
        self.ask(person, agent, self.pick(PROTOCOLS), question, chat=chat, **options)
        return chat

    def some_chat(self, person, agent=None):
        own = self.chats_of(person, agent)
        return self.pick(own) if own else self.start(person, agent or self.pick(self.agents))

    def remember(self, owner, agent, *, stored):
        marker = self.marker("memory")
        episode = dict.fromkeys(["observation", "thoughts", "action", "result"], f"lease {marker}")
        fact = {"text": f"lease {marker}"}
        call = self.pick([Call("algolia_memorize", fact), Call("algolia_ponder", episode)])
        saving = {"calls": [call], "gets": [marker]}
        chat = self.start(owner, agent, **saving) if stored else None
        if not stored:
            self.ask(owner, agent, self.pick(PROTOCOLS), user("Remember it"), **saving)
        self.memories.append(Remembered(marker, owner, agent, chat))
        return chat

    def ask_the_same(self, person, agent, **options):
        """With memory off, and in formats that share entries, so that the cache could answer."""
        protocol = self.pick(STUDIO if agent in self.remembering else ZETA_ALPHA)
        message = self.question(SAME_QUESTION, **options.pop("more", {}))
        return self.ask(person, agent, protocol, message, memory=False, **options)

    # The moves.

    def continue_a_conversation(self):
        for owner in (self.pick(self.users), self.nobody):
            chat = self.some_chat(owner)
            for stranger in self.others(owner):
                message = user("Go on", self.pick([None, "new", *chat.message_ids]))
                protocol = self.pick(PROTOCOLS)
                self.refused(403, self.send, stranger, chat.agent, protocol, message, chat.id)
            question = self.question(self.marker("said"))
            self.ask(owner, chat.agent, self.pick(PROTOCOLS), question, chat=chat)

    def reuse_a_message_id(self):
        theirs = self.some_chat(self.pick(self.people))
        own = self.some_chat(self.others(theirs.owner)[0], theirs.agent)
        unused = [id for id in theirs.message_ids if id not in own.message_ids]
        message = user("Go on", self.pick(unused))
        self.ask(own.owner, own.agent, self.pick(PROTOCOLS), message, chat=own)
        self.check_transcript(self.nobody, theirs, self.api)

    def read_conversations(self):
        chat = self.some_chat(self.pick(self.users))
        for key in (self.key, self.api):
            self.check_transcript(chat.owner, chat, key)
            for person in self.users:
                self.check_listing(person, chat.agent, key)
                if person is not chat.owner:
                    self.refused(404, self.conversations, person, chat.agent, id=chat.id, key=key)
        for id in (None, chat.id, "export"):
            self.refused(403, self.conversations, self.nobody, chat.agent, id=id)

    def delete_a_conversation(self):
        chat = self.remember(self.pick(self.users), self.pick(self.remembering), stored=True)
        for stranger in self.others(chat.owner):
            status = 404 if stranger.id else 403
            self.refused(status, self.conversations, stranger, chat.agent, "DELETE", chat.id)
        ok(self.conversations(chat.owner, chat.agent, "DELETE", chat.id), 204)
        self.chats.remove(chat)
        self.refused(404, self.feedback, chat.owner, chat.agent, chat.message_ids[-1])
        for person in (self.others(chat.owner)[0], chat.owner):
            self.start(person, chat.agent)

    def give_feedback(self):
        chat = self.some_chat(self.pick(self.people))
        answer_id, note = self.pick(chat.message_ids[1::2]), self.marker("note")
        ok(self.feedback(chat.owner, chat.agent, answer_id, notes=note), 201)
        chat.notes[answer_id] = note
        for stranger in self.others(chat.owner):
            method = self.pick(["POST", "PATCH"])
            self.refused(404, self.feedback, stranger, chat.agent, answer_id, method)
        elsewhere = self.pick([agent for agent in self.agents if agent != chat.agent])
        self.refused(404, self.feedback, chat.owner, elsewhere, answer_id, "PATCH")
        assert ok(self.feedback(chat.owner, chat.agent, answer_id, "PATCH"))["notes"] == note

    def search_memories(self):
        owner = self.pick(self.users)
        agent, elsewhere = self.random.sample(self.remembering, 2)
        self.remember(owner, agent, stored=self.pick([True, False]))
        search = [Call("algolia_memory_search", {"query": "lease"})]
        self.ask(owner, elsewhere, self.pick(PROTOCOLS), user(SAME_QUESTION), calls=search)
        # With no tool call an answer could be cached, so the owner's has none.
        self.ask(owner, agent, self.pick(PROTOCOLS), user(SAME_QUESTION))
        for person in self.others(owner):
            self.ask(person, agent, self.pick(PROTOCOLS), user(SAME_QUESTION), calls=search)

    def ask_with_own_documents(self):
        owner, agent = self.document_owner(), self.pick(self.agents)
        for person in (owner, *self.others(owner)):
            self.ask_the_same(person, agent, context=OWN_DOCUMENTS, gets=person.documents)

    def search_documents(self):
        owner, agent = self.document_owner(), self.pick(self.agents)
        queries = [{"query": query, "number_of_results": 20} for query in ("lease", "")]
        calls = [Call(SEARCH, query, f"call_{n}") for n, query in enumerate(queries)]
        for person, context in [
            (owner, OWN_DOCUMENTS),
            (owner, None),
            (self.nobody, OWN_DOCUMENTS),
        ]:
            # A new question, because a cached answer would search nothing.
            question, gets = user(self.marker("said")), person.documents if context else ()
            protocol = self.pick(PROTOCOLS)
            self.ask(person, agent, protocol, question, calls=calls, context=context, gets=gets)

    def name_a_document(self):
        owner, agent = self.document_owner(), self.pick(self.agents)
        n, strangers = self.users.index(owner), self.others(owner)
        context = self.pick([by_id(f"lease{n}"), by_id(f"lease{n}_0", "chunk")])
        self.ask_the_same(owner, agent, context=context, gets=owner.documents)
        for stranger in strangers:
            protocol = self.pick(PROTOCOLS)
            self.refused(422, self.send, stranger, agent, protocol, user("Hi"), context=context)
        self.ask_the_same(owner, agent, context=by_id(f"terms{n}_0"), gets=owner.documents)
        self.ask_the_same(strangers[0], agent, context=by_id(f"terms{n}_0"))

    def reach_a_document_by_api(self):
        owner = self.document_owner()
        id, stranger = f"lease{self.users.index(owner)}", self.others(owner)[0]
        path = f"/indices/shop/documents/{id}"
        for key in (self.key, self.settings_key):
            self.refused(403, key.get, path, headers=stranger.headers)
        taken = {
            "documents": [{"objectID": id, "content": "Mine"}],
            "userToken": stranger.id or None,
        }
        self.refused(422, self.api.post, "/indices/shop/documents", json=taken)
        assert markers(self.api.get(path).text) == owner.documents

    def share_the_cache(self):
        owner, agent = self.pick(self.people), self.pick(self.remembering)
        marker = self.marker("app")
        custom = {"custom_context": {"items": [{"document_id": "account", "content": marker}]}}
        self.ask_the_same(owner, agent, more={"metadata": {"turnContext": {"account": marker}}})
        self.ask_the_same(owner, agent, context=custom, gets=[marker])
        self.ask_the_same(owner, agent, chat=self.some_chat(owner, agent))
        first, second, _ = self.others(owner)
        self.ask_the_same(first, agent)
        assert self.ask_the_same(second, agent).headers["X-Cache"] == "HIT"

    def use_bad_credentials(self):
        chat = self.some_chat(self.pick(self.users))
        owner, elsewhere = chat.owner, [agent for agent in self.agents if agent != chat.agent]
        self.check_transcript(replace(owner, headers=self.api.token(owner.id, [chat.agent])), chat)
        [(header, revoked)] = self.api.token(owner.id).items()
        ok(self.api.delete(f"/secret-keys/{jwt.get_unverified_header(revoked)['kid']}"), 204)
        genuine = jwt.get_unverified_header(owner.headers[header])
        forged = jwt.encode({"sub": owner.id, "exp": 2**33}, "x" * 40, headers=genuine)

        for headers, key in [
            (owner.headers, self.revoked_key),
            (self.api.token(owner.id, elsewhere), self.key),
            ({header: revoked}, self.key),
            ({header: forged}, self.key),
        ]:
            caller, protocol = replace(owner, headers=headers), self.pick(PROTOCOLS)
            self.refused(401, self.send, caller, chat.agent, protocol, user("Hi"), chat.id, key=key)
            self.refused(401, self.conversations, caller, chat.agent, id=chat.id, key=key)
            self.refused(401, self.feedback, caller, chat.agent, chat.message_ids[-1], key=key)
        stranger = self.pick([person for person in self.users if person is not owner])
        path = f"/user-data/{quote(owner.id)}"
        for method in ("GET", "DELETE"):
            self.refused(403, self.key.request, method, path, headers=stranger.headers)

    def erase_a_user(self):
        erased = self.document_owner()
        chat = self.some_chat(erased)
        self.remember(erased, self.pick(self.remembering), stored=False)
        ok(self.api.delete(f"/user-data/{quote(erased.id)}"), 204)
        self.chats = [each for each in self.chats if each.owner is not erased]
        self.memories = [each for each in self.memories if each.owner is not erased]
        erased.documents = set()
        if self.random.random() < 0.5:
            run_jobs()
        self.start(erased, chat.agent, context=OWN_DOCUMENTS)
        self.check_exports()

    def check_exports(self):
        for person in self.users:
            held = self.held_in(self.chats_of(person)) | person.documents
            exported = self.api.get(f"/user-data/{quote(person.id)}")
            assert markers(exported.text) == held | self.memories_of(person)
            assert markers(str(exported.json()["memories"])) == self.memories_of(person)


MOVES = [
    Crowd.continue_a_conversation,
    Crowd.reuse_a_message_id,
    Crowd.read_conversations,
    Crowd.delete_a_conversation,
    Crowd.give_feedback,
    Crowd.search_memories,
    Crowd.ask_with_own_documents,
    Crowd.search_documents,
    Crowd.name_a_document,
    Crowd.share_the_cache,
    Crowd.use_bad_credentials,
    Crowd.erase_a_user,
    Crowd.reach_a_document_by_api,
]


@pytest.mark.parametrize("seed", range(2))
def test_end_users_get_their_own_data_and_nobody_elses(seed, api, provider, model, admin, key_with):
    crowd = Crowd(seed, api, provider, model, admin, key_with)

    # Shuffled and not drawn, so that a sequence this short still holds every move.
    for move in crowd.random.sample(MOVES, len(MOVES)):
        move(crowd)

    crowd.check_exports()
    for chat in crowd.chats:
        crowd.check_transcript(crowd.nobody, chat, api)
