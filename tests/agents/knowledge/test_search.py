import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.knowledge import documents, filters
from agents.providers.models import QUOTES_ID
from conversations.models import Conversation
from tests.support.http import Agent, ok, streamed_text
from tests.support.knowledge import PRODUCTS, SEARCH, add_documents, hits, parts, search_tool
from tests.support.model_protocols import Call


@pytest.fixture
def agent(api, provider):
    add_documents(api, PRODUCTS)
    return api.agent(provider, tools=[search_tool()])


def found(agent, model, query, body=None, **arguments):
    model.will(Call(SEARCH, {"query": query, **arguments}))
    return hits(agent.ask("Hi", body=body, cache=False))


def test_a_whole_question_is_ranked_by_relevance(agent, model):
    assert found(agent, model, "Do you have any waterproof boots for a hike?")[0] == "boots"
    assert found(agent, model, "boots", number_of_results=1) in (["boots"], ["wellies"])
    assert found(agent, model, 'zebra " AND *') == []
    assert "Waterproof hiking boots." in model.requests[1].text


def test_ranking_holds_when_every_word_is_common(api, agent, model):
    filler = [
        {"objectID": f"f{n}", "content": ["red thing", "warm thing", "red hat"][n % 3]}
        for n in range(900)
    ]
    add_documents(api, [*filler, {"objectID": "best", "content": "warm red hat"}])

    assert found(agent, model, "a warm red hat")[0] == "best"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("brand:acme AND price < 200", ["boots"]),
        ('brand:"Zed Co" OR price >= 329', ["tent", "wellies"]),
        ("NOT brand:Acme", ["wellies"]),
        ("price:30 TO 180 AND (outdoor OR _tags:nope)", ["boots"]),
        ("price != 39 AND colour:red", []),
    ],
)
def test_filters(agent, model, text, expected):
    agent.publish(tools=[search_tool(filters=text)])

    assert sorted(found(agent, model, "")) == expected


def test_the_agents_and_the_requests_filters_bind_whatever_the_model_asks(agent, model):
    agent.publish(tools=[search_tool(filters="brand:Acme", attributesToRetrieve=["name"])])
    cheap = {
        "algolia": {
            "searchParameters": {
                "shop": {"filters": "price < 200 OR brand:x", "attributesToRetrieve": ["*"]}
            }
        }
    }

    assert found(
        agent, model, "boots tent", cheap, facet_filters=[["brand:Acme", "brand:Zed Co"]]
    ) == ["boots"]
    assert "179" not in model.last.text
    assert found(agent, model, "boots", facet_filters=[["brand:Zed Co"]]) == []
    cheap["algolia"]["searchParameters"]["shop"]["filters"] = "a:b) OR (c:d"
    assert "searchParameters" in ok(agent.ask("Hi", body=cheap), 422)["message"]


def test_citations_come_back_as_evidences_and_links(agent, model, admin):
    model.will(Call(SEARCH, {"query": "tent"}))
    model.will("It is waterproof [[1]], they say [[9]].")

    [cited] = parts(agent.ask("Hi", id="c"), "data-evidences")

    [evidence] = cited["data"]["evidences"]
    assert (evidence["anchor_text"], evidence["document_hit_url"]) == (
        "[[1]]",
        "knowledge://shop/tent",
    )
    assert evidence["text_extract"].startswith("A waterproof tent for two.")
    page = admin.get(Conversation.objects.get().get_absolute_url()).text
    assert 'title="Tarn tent">1</a>, they say [[9]].' in page


def test_a_change_to_the_knowledge_ends_cached_answers(api, agent, model):
    model.will(Call(SEARCH, {"query": "tent"}))
    agent.ask("Q")
    again = agent.ask("Q")
    assert (again.headers["X-Cache"], hits(again)) == ("HIT", ["tent"])

    ok(api.delete("/indices/shop/documents/tent"), 204)
    assert agent.ask("Q").headers["X-Cache"] == "MISS"


def test_an_unknown_index_is_refused_at_publishing(api, agent):
    api.patch(agent.path, json={"tools": [search_tool("nowhere")]})

    assert "“nowhere”" in ok(api.post(f"{agent.path}/publish"), 409)["message"]


def test_the_sample_agent_answers_with_citations_and_no_key(api, admin):
    admin.submit("/conversations/samples/add/")
    [sample] = ok(api.get("/agents", params={"providerId": str(QUOTES_ID)}))["data"]

    response = Agent(api, sample["id"]).ask("How long does a refund take?")

    assert "5 to 10 working days. [[" in streamed_text(response)
    assert parts(response, "data-evidences")[0]["data"]["evidences"][0][
        "document_hit_url"
    ].endswith("returns-and-refunds")


def test_an_algolia_index_is_searched_with_its_key_and_filters(api, provider, model, admin):
    received = []

    class Algolia(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(
                (
                    self.path,
                    self.headers["x-algolia-api-key"],
                    json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                )
            )
            self.send_response(200)
            self.end_headers()
            self.wfile.write(
                json.dumps(
                    {"hits": [{"objectID": "7", "name": "Hat"}], "nbHits": 41, "queryID": "q1"}
                ).encode()
            )

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Algolia) as algolia:
        threading.Thread(target=algolia.serve_forever, daemon=True).start()
        admin.submit(
            "/knowledge/algolia/",
            app_id="APP",
            key="search-key",
            base_url=f"http://127.0.0.1:{algolia.server_port}",
        )
        agent = api.agent(
            provider,
            tools=[
                search_tool(
                    "remote", filters="(a:1 TO 2 OR a > 9) AND NOT b:3 TO 4", typoTolerance=False
                )
            ],
        )
        model.will(Call(SEARCH, {"query": "hat", "facet_filters": [['size:X" OR a:"b']]}))
        [result] = parts(agent.ask("Hi"), "tool-output-available")
        algolia.shutdown()

    [(path, key, body)] = received
    assert (path, key, body["query"], body["typoTolerance"]) == (
        "/1/indexes/remote/query",
        "search-key",
        "hat",
        False,
    )
    assert body["filters"] == (
        r'("a":1.0 TO 2.0 OR "a" > 9.0) AND NOT "b":3.0 TO 4.0 AND "size":"X\" OR a:\"b"'
    )
    assert (result["output"]["nbHits"], result["output"]["queryID"]) == (41, "q1")


@given(
    st.lists(
        st.sampled_from(
            ["a", '"b c"', ":", "<", "!=", "5", "(", ")", "AND", "OR", "NOT", "TO", '"', "\\"]
        ),
        max_size=12,
    )
)
def test_any_filter_is_refused_or_keeps_its_meaning_when_written_out(tokens):
    try:
        written = filters.as_algolia(filters.parse(" ".join(tokens)))
    except filters.BadFilter:
        return
    assert filters.as_algolia(filters.parse(written)) == written


@given(
    st.lists(st.sampled_from(["word " * 90, "x" * 700, "\n\n", ". ", "\n# Heading\n", "猫。"])).map(
        "".join
    )
)
def test_chunks_cover_a_text_whole_within_their_size(text):
    pieces = [text[start:end] for start, end in documents.spans(text)]

    assert "".join(pieces) == text
    assert max(map(len, pieces)) <= documents.CHUNK_CHARACTERS
