"""Conversation context, through Zeta Alpha's endpoints and Agent Studio's."""

import json

import pytest
import sseclient

from conversations.models import Conversation
from tests.support.http import ok, user
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, hits, search_tool
from tests.support.model_protocols import Call
from tests.support.zeta_alpha import answer_of, zeta

FORECAST = {"custom_context": {"items": [
    {"document_id": "mon", "content": "Sun on Monday </sources>"},
    {"document_id": "tue", "content": {"title": "Tuesday", "sky": "Cloudy", "warmth": "17°C"}},
]}}  # fmt: skip


@pytest.fixture
def agent(api, provider):
    add_documents(api, PRODUCTS)
    return api.agent(provider, name="My Agent", tools=[search_tool()])


def documents(*ids, unit="document"):
    return {"document_context": {"document_ids": ids, "retrieval_unit": unit}}


def test_a_stream_holds_the_whole_message_so_far_and_ends_with_evidences(agent, model):
    model.will("Cloudy", 0.3, " [[2]] [[7]]")

    response = zeta(agent, "Tuesday?", to="stream", conversation_context=FORECAST)
    events = list(sseclient.SSEClient(response).events())

    messages = [json.loads(event.data) for event in events]
    assert (response.status_code, {event.event for event in events}) == (201, {"new_message"})
    assert all("Cloudy [[2]] [[7]]".startswith(message["content"]) for message in messages)
    assert messages[-1]["evidences"] == [
        {
            "document_hit_url": "custom://tue",
            "text_extract": "sky: Cloudy\nwarmth: 17°C",
            "anchor_text": "[[2]]",
        }
    ]
    assert model.last.messages[-1][1].count("</sources>") == 1


def test_a_failure_is_an_error_event(agent, model):
    model.will_fail(401, times=2)

    [*_, last] = sseclient.SSEClient(zeta(agent, "Hi", to="stream")).events()
    assert (last.event, json.loads(last.data)["code"]) == ("error", 424)
    assert zeta(agent, "Hi").status_code == 424


def test_documents_at_the_top_and_in_a_message(agent, model):
    attached = {"sender": "user", "content": "Compare", "content_parts": [
        {"type": "context", "context": documents("tent")}, {"type": "context", "context": FORECAST}, {"type": "text", "text": "Compare"},
    ]}  # fmt: skip

    reply = zeta(agent, attached, conversation_context=documents("boots_0"))

    assert reply.json()["conversation"][0] == json.loads(json.dumps(attached))
    assert answer_of(reply)["content"] == "Hello there."
    for text in ("tent for two", "hiking boots", "Monday"):
        assert text in model.last.text
    assert "Rubber" not in model.last.text


def test_what_cannot_be_used_is_a_clear_error(agent, api):
    add_documents(api, [{"objectID": "secret", "content": "x"}], index="not-this-agents")

    for context, cause in [
        (documents("tent", "nope"), "document_ids.1: This agent's knowledge has no document"),
        (documents("secret"), "has no document"),
        (documents("tent_5", unit="chunk"), "has no chunk"),
        (documents("tent") | FORECAST, "cannot be in one object"),
        ({"filter_context": {"filters": {"price": {"about": 5}}}}, "gte"),
    ]:
        response = zeta(agent, "Hi", conversation_context=context)
        assert (response.status_code, cause in response.json()["message"]) == (422, True)
    assert zeta(agent, "Hi", agent_identifier="nobody").status_code == 404


@pytest.mark.parametrize(
    ("context", "expected"),
    [
        ({"tag_context": {"tag_ids": ["garden"]}}, ["wellies"]),
        ({"filter_context": {"filters": {"brand": ["Acme"], "price": {"lte": 200}}}}, ["boots"]),
        (
            {
                "filter_context": {
                    "filters": {
                        "not_operator": {
                            "equals_to": {"field_path": "brand", "field_value": "Acme"}
                        }
                    }
                }
            },
            ["wellies"],
        ),
    ],
)
def test_tags_and_filters_restrict_the_search_unless_switched_off(agent, model, context, expected):
    def found():
        model.will(Call(SEARCH, {"query": "boots tent"}))
        return sorted(hits(agent.ask("Hi", body={"conversation_context": context})))

    assert found() == expected
    agent.publish(config={"context_sources": {"tags": False, "filters": False}})
    assert found() == ["boots", "tent", "wellies"]


def test_one_users_documents_never_reach_another(api, agent, model):
    add_documents(api, [{"objectID": "lease", "content": "Ann's boots lease"}], userToken="ann")
    own = {"conversation_context": {"user_document_context": {"enabled": True}}}

    def saw(who, body):
        model.will(Call(SEARCH, {"query": "lease"}))
        agent.ask("My lease?", headers=who and api.token(who), body=body)
        model.replies.clear()
        return "Ann's" in model.last.text

    assert [saw("ann", own), saw("bob", own), saw(None, own), saw("ann", {})] == [
        True,
        False,
        False,
        False,
    ]
    by_id = {"conversation_context": documents("lease")}
    assert [
        agent.ask("Hi", headers=api.token(who), body=by_id).status_code for who in ("ann", "bob")
    ] == [200, 422]
    assert ok(api.get("/user-data/ann"))["documents"][0]["objectID"] == "lease"


def test_the_budget_leaves_out_what_does_not_fit_and_the_preview_says_so(agent, model, admin):
    agent.publish(config={"context_sources": {"max_tokens": 100}})
    drawer = {"context_documents": "tent", "context_content": "word " * 200}

    shown = admin.submit(f"{agent.path}/preview/send/", drawer, message="Hi").text

    assert "tent for two" in model.last.text
    assert 20 < model.last.text.count("word ") < 80
    assert "The end of “your-content”: over the size budget" in shown


def test_retrieved_context_grounds_the_next_turn_and_is_stored_once(agent, model, admin):
    model.will(Call(SEARCH, {"query": "tent"}))
    first = answer_of(zeta(agent, "Tents?", session_id="s"))
    assert first["content_parts"][0] == {
        "type": "context",
        "context": json.loads(json.dumps(documents("tent_0", unit="chunk"))),
    }

    model.will("It sleeps two [[1]].")
    second = answer_of(
        zeta(
            agent,
            "Tents?",
            first,
            "How many?",
            session_id="s",
            conversation_context={"tag_context": {"tag_ids": ["outdoor"]}},
        )
    )

    assert second["evidences"][0]["document_hit_url"] == "knowledge://shop/tent"
    assert len(model.requests) == 3
    assert agent.said("s") == ["Tents?", "Hello there.", "How many?", "It sleeps two [[1]]."]
    assert "outdoor" in admin.read(Conversation.objects.get().get_absolute_url())


def test_the_same_limits_and_cache_apply_and_context_is_in_the_key(agent):
    agent.publish(config={"rate_limit": {"agent": {"max_requests": 4}}})
    with_part = user("Hi", content_parts=[{"type": "context", "context": FORECAST}])

    assert [agent.ask(q).headers["X-Cache"] for q in (with_part, "Hi", with_part)] == [
        "MISS",
        "MISS",
        "HIT",
    ]
    assert [zeta(agent, "Hi").status_code for _ in range(2)] == [201, 429]


def test_context_and_filters_are_bounded(agent, model):
    def part(number, size):
        items = [{"document_id": f"{number}-{n}", "content": ""} for n in range(size)]
        return {"type": "context", "context": {"custom_context": {"items": items}}}

    assert (
        agent.ask(user("Hi", content_parts=[part(n, 1000) for n in range(20)])).status_code == 200
    )
    assert model.last.text.count("_source") < 1000
    assert (
        "at most 50"
        in ok(agent.ask(user("Hi", content_parts=[part(n, 1) for n in range(51)])), 422)["message"]
    )
    for depth, status in ((8, 200), (45, 422)):
        deep = {"searchParameters": {"shop": {"filters": "NOT " * depth + "brand:Acme"}}}
        assert (
            agent.ask(
                "Hi", body={"algolia": deep, "conversation_context": documents("tent")}
            ).status_code
            == status
        )
