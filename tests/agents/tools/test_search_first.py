"""`searchFirst`: what goes with a question, and what binds it."""

import json
import re

import pytest

from agents.knowledge.models import Index
from agents.providers.models import Provider
from agents.providers.quotes import NO_MATCH
from agents.tools.follow_ups import Leaning, leaning_of
from conversations.outcomes.insights.models import TurnUsage
from conversations.records.cache.models import CachedAnswer
from conversations.samples import demo
from tests.support.http import Agent, ok, streamed_text, user
from tests.support.inbox import run_jobs
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, hits, parts, search_tool
from tests.support.model_protocols import Call
from tests.support.model_rules import Refused
from tests.support.model_server import Reply
from tests.support.rehearsals import add_check, results
from tests.support.zeta_alpha import answer_of, zeta

HELP = [
    {"objectID": "sweden", "title": "Shipping to Sweden", "content": "Shipping takes 3 days."},
    {"objectID": "norway", "title": "Shipping to Norway", "content": "Shipping takes 6 days."},
    {"objectID": "tax", "title": "Norway", "content": "Norway adds tax. Norway is outside the EU."},
    {"objectID": "warranty", "title": "Warranty", "content": "It lasts two years."},
]
SWEDEN = "How long does shipping to Sweden take?"


def first(index="shop", controls=None, **parameters):
    tool = search_tool(index, **parameters) | {"searchFirst": True}
    tool["indices"][0]["searchControls"] = controls
    return tool


def block(model, tag):
    found = re.search(f"<{tag}>\n(.*)\n</{tag}>", model.last.messages[-1][1])
    return json.loads(found[1]) if found else []


def given(model):
    return [source["title"] for source in block(model, "sources")]


def after(*said):
    answer = {"role": "assistant", "content": "I see."}
    return [message for text in said for message in (user(text), answer)][:-1]


@pytest.fixture
def helper(api, agent):
    add_documents(api, HELP, index="help")
    agent.publish(tools=[first("help")])
    return agent


@pytest.fixture
def shop_agent(api, agent):
    add_documents(api, PRODUCTS)
    agent.publish(tools=[first()])
    return agent


def test_what_is_found_is_cited_in_every_protocol_and_the_model_may_search_on(helper, model):
    model.otherwise = lambda sent: Reply(["Two years [[1]]."])

    [cited] = parts(helper.ask("Warranty?"), "data-evidences")
    older = helper.ask("Warranty?", compatibilityMode="ai-sdk-4")
    answer = answer_of(zeta(helper, "Warranty?", agent_identifier=helper.id))

    assert len(model.requests) == 3
    assert "knowledge://help/warranty" in json.dumps(cited)
    assert "knowledge://help/warranty" in older.text
    assert answer["evidences"][0]["text_extract"] == "It lasts two years."
    assert answer["content_parts"][0]["context"]["document_context"]["document_ids"] == [
        "warranty_0"
    ]
    model.will(Call(SEARCH, {"query": "Sweden"}))
    assert hits(helper.ask("Warranty?")) == ["sweden"]


@pytest.mark.database_independent
def test_it_is_off_unless_asked_for_and_only_a_switch_is_taken(api, shop_agent, model):
    shop_agent.publish(tools=[search_tool()])
    shop_agent.ask("Boots?")

    assert model.last.messages[-1] == ("user", "Boots?")
    ok(api.patch(shop_agent.path, json={"tools": [first() | {"searchFirst": "often"}]}), 422)


def test_filters_tags_and_owners_bind_it(api, shop_agent, model):
    add_documents(api, [{"name": "Ann's boots"}], userToken="ann")
    own = {"conversation_context": {"user_document_context": {"enabled": True}}}

    def found(body=None, headers=None):
        shop_agent.ask("boots", body=body, headers=headers)
        return sorted(given(model))

    assert found(own, api.token("ann")) == ["Ann's boots", "Fjell boots", "Garden boots"]
    assert found(own, api.token("bob")) == found() == ["Fjell boots", "Garden boots"]
    assert found({"conversation_context": {"tag_context": {"tag_ids": ["garden"]}}}) == [
        "Garden boots"
    ]
    cheap = {"algolia": {"searchParameters": {"shop": {"filters": "price < 50"}}}}
    assert found(cheap) == ["Garden boots"]
    shop_agent.publish(tools=[first(filters="brand:Acme")])
    assert (found(), found(cheap)) == (["Fjell boots"], [])


@pytest.mark.database_independent
@pytest.mark.parametrize("index", ["shop", "remote"])
def test_controls_and_hidden_attributes_bind_it(shop_agent, model, algolia, api, index):
    add_documents(api, PRODUCTS)
    algolia.otherwise = lambda sent: Reply(body=json.dumps({"hits": PRODUCTS}))
    controls = {
        "hitsPerPage": {"exposed": False, "default": 1},
        "attributesToRetrieve": {"exposed": True, "default": ["name", "price"]},
    }
    shop_agent.publish(tools=[first(index, controls, attributesToRetrieve=["*", "-price"])])

    shop_agent.ask("Waterproof hiking boots")

    assert block(model, "sources") == [{"_source": 1, "title": "Fjell boots", "text": ""}]


@pytest.mark.database_independent
def test_what_does_not_fit_the_size_budget_is_left_out(api, agent, model):
    add_documents(api, [{"title": f"Hat {n}", "content": "A hat. " * 100} for n in range(5)])
    agent.publish(tools=[first()], config={"context_sources": {"max_tokens": 300}})

    agent.ask("hat")

    assert [s["text"].endswith("[cut]") for s in block(model, "sources")] == [False, True]


@pytest.mark.database_independent
def test_a_follow_up_keeps_its_topic_and_a_new_question_does_not(helper, model):
    def found(*said):
        helper.ask(*after(*said))
        return given(model)

    assert found("and to Norway?")[0] == "Norway"
    assert found(SWEDEN, "and to Norway?")[0] == "Shipping to Norway"
    assert found(SWEDEN, "And Denmark?", "Norway?")[0] == "Shipping to Norway"
    assert found("Tell me about the warranty", "Is it free?") == ["Warranty"]
    assert found(SWEDEN, "What about the warranty?")[0] == "Warranty"
    assert found(SWEDEN, "Is there a warranty?") == ["Warranty"]
    assert found(SWEDEN, "And do you sell kayaks?") == found(SWEDEN, "Thanks!") == []
    assert found(SWEDEN, "Has it a warranty?")[0] == "Warranty"
    assert len(model.requests) == 9


@pytest.mark.parametrize(
    ("leaning", "questions"),
    [
        (Leaning.VARIES, ["Und nach Norwegen?", "¿Y a Noruega?", "挪威呢？", "In blue too?"]),
        (Leaning.REFERS, ["How much is it?", "Was kostet das?", "Why?", "它多少钱？"]),
        (
            Leaning.NONE,
            ["Is it possible to pay later?", "I want a refund", "Gibt es eine Garantie?"],
        ),
    ],
)
def test_how_a_question_leans_on_the_last(leaning, questions):
    assert {leaning_of(question) for question in questions} == {leaning}


@pytest.mark.database_independent
def test_sources_sent_back_with_the_history_leave_room_for_the_new_search(api, agent, model):
    add_documents(api, [{"title": name, "content": f"{name} " * 200} for name in ("hats", "maps")])
    agent.publish(tools=[first()], config={"context_sources": {"max_tokens": 280}})
    answer = answer_of(zeta(agent, "hats", agent_identifier=agent.id))

    zeta(agent, "hats", answer, "Do you sell maps?", agent_identifier=agent.id)

    assert given(model) == ["maps"]


@pytest.mark.database_independent
@pytest.mark.parametrize(
    "refusal",
    [
        "registry.ollama.ai/library/gemma:2b does not support tools",
        '"auto" tool choice requires --enable-auto-tool-choice and --tool-call-parser to be set',
    ],
)
def test_a_server_that_refuses_tools_answers_only_after_a_search(helper, model, refusal):
    def no_tools(body):
        if body.get("tools"):
            raise Refused(refusal)

    model.rules = [no_tools]

    assert [streamed_text(helper.ask("Warranty?")) for _ in range(2)] == ["Hello there."] * 2
    assert (given(model), len(model.refusals)) == (["Warranty"], 1)
    helper.publish(tools=[search_tool("help")])
    assert "Search first" in helper.ask("Warranty?").text


@pytest.mark.database_independent
def test_algolia_is_asked_leniently_and_neither_its_hits_nor_its_failure_are_cached(
    agent, model, algolia
):
    agent.publish(tools=[first("remote", filters="brand:Acme")], config={"useCache": True})
    agent.ask("Do you have boots?")
    asked = algolia.last.text
    algolia.will_fail(429)

    assert streamed_text(agent.ask("Do you have boots?", id="c")) == "Hello there."
    assert "allOptional" in asked
    assert "Acme" in asked
    assert block(model, "search") == {"found": [], "failed": True}
    assert agent.conversation("c")["messages"][-1]["searches"][0]["failed"]
    assert not CachedAnswer.objects.exists()


def test_finding_nothing_is_stored_and_cached_until_the_knowledge_changes(api, helper, model):
    helper.publish(config={"useCache": True})
    nothing = [{"index": "help", "found": 0, "failed": False}]

    assert [helper.ask("Kayaks?", id=c).headers["X-Cache"] for c in "ab"] == ["MISS", "HIT"]
    assert [helper.conversation(c)["messages"][-1]["searches"] for c in "ab"] == [nothing] * 2
    add_documents(api, [{"title": "Kayaks"}], index="help")
    assert (helper.ask("Kayaks?").headers["X-Cache"], given(model)) == ("MISS", ["Kayaks"])


@pytest.mark.database_independent
def test_a_search_is_kept_through_export_and_import(api, helper, provider, admin):
    helper.ask("Kayaks?", id="c")
    exported, other = api.get(f"{helper.path}/conversations/export").content, api.agent(provider)

    admin.submit("/conversations/upload/", agent=other.id, files={"file": ("a.json", exported)})
    run_jobs()

    assert other.conversation("c")["messages"][-1]["searches"][0]["found"] == 0


@pytest.mark.database_independent
def test_a_change_of_the_knowledge_that_it_searches_makes_checks_stale(api, helper, model, admin):
    model.otherwise = lambda sent: Reply(["Yes [[1]]."])
    add_documents(api, [{"title": "Hi", "content": "Hello"}], index="help")
    helper.publish(config={"require_checks": True})
    ok(api.patch(helper.path, json={"instructions": "Be kind."}))
    add_check(helper, ("cites", "Hi"), ("calls_tool", "search"))
    assert results(helper) == ["passed"]

    add_documents(api, PRODUCTS)
    assert results(helper, run=False) == ["passed"]
    add_documents(api, [{"title": "Kayaks"}], index="help")

    assert results(helper, run=False) == ["stale"]
    refused = api.post(f"{helper.path}/publish")
    assert (refused.status_code, "knowledge has changed" in refused.text) == (409, True)
    assert results(helper) == ["passed"]

    admin.submit(f"{Index.objects.get(name='help').get_absolute_url()}delete/")
    run_jobs()
    assert admin.submit("/knowledge/new/", name="help").is_redirect
    assert results(helper, run=False) == ["stale"]


@pytest.mark.database_independent
def test_quotes_takes_the_best_of_several_indices_or_says_that_it_found_nothing(api, helper):
    page = {"title": "Mugs", "content": "# Mugs\n\nOf steel.", "url": "https://example.com/mugs"}
    add_documents(api, [{"name": "Socks", "description": "For long walks."}, page])
    helper.publish(
        providerId=str(Provider.quotes().pk),
        model="",
        instructions="You help in a shop.",
        tools=[first(), first("help")],
    )

    assert streamed_text(helper.ask(SWEDEN)) == (
        "> **Shipping to Sweden**\n> Shipping takes 3 days. [[1]]"
    )
    assert streamed_text(helper.ask("Mugs?")) == "> **Mugs**\n> Of steel. [[1]]"
    assert streamed_text(helper.ask("Is there a shop in Paris?")) == NO_MATCH


@pytest.mark.database_independent
def test_the_sample_shop_answers_by_meaning(api, embedder):
    shop = Agent(api, str(demo.sample_agent(actor="test").pk))
    run_jobs()

    answer = streamed_text(shop.ask("How long do I have to send something back?"))

    assert answer.startswith("> **Returns and refunds**\n> Return any unused item free within 30")
    assert "socks" not in answer
    assert streamed_text(shop.ask("Who won the election in Peru?")) == NO_MATCH


@pytest.mark.database_independent
def test_a_provider_embeds_a_question_once_and_the_turn_pays(api, admin, helper, model, provider):
    add_documents(api, PRODUCTS)
    helper.publish(tools=[first(), first("help")])
    helper.ask("Warranty?")
    admin.submit("/settings/search/", reader=provider, model="embed-1")
    run_jobs()
    model.requests.clear()

    helper.ask("Warranty?")

    assert [sent.path for sent in model.requests] == ["/v1/embeddings", "/v1/chat/completions"]
    before, with_embedding = TurnUsage.objects.order_by("pk")
    assert with_embedding.input_tokens > before.input_tokens
