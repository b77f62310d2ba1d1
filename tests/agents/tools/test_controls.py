"""`searchControls` and other limits on a search, in our own indices and at Algolia."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.tools import attributes
from tests.support.http import ok
from tests.support.knowledge import SEARCH, add_documents, parts, search_tool
from tests.support.model_protocols import Call
from tests.support.model_server import Reply
from tests.support.tools import index_with

HATS = [
    {"objectID": f"h{n}", "name": "Hat", "size": "SM"[n % 2], "cost": "SECRET", "maker": {"town": "Ely", "margin": "SECRET"}}
    for n in range(30)
]  # fmt: skip


def fixed(default):
    return {"exposed": False, "default": default}


@pytest.fixture(params=["shop", "remote"])
def index(request, api, algolia):
    """The stand-in for Algolia gives all that it has, whatever it is asked."""
    add_documents(api, HATS)
    facets = {"size": {"S": 15, "M": 15}, "cost": {"SECRET": 30}}
    reply = json.dumps({"hits": HATS, "nbHits": 30, "facets": facets})
    algolia.otherwise = lambda sent: Reply(body=reply)
    return request.param


@pytest.fixture
def search(agent, model):
    def search(body=None, **arguments):
        model.will(Call(SEARCH, {"query": "hat", **arguments}))
        response = agent.ask("Hi", body=body, cache=False)
        assert "SECRET" not in response.text + model.last.text
        return parts(response, "tool-output-available")[0]["output"]

    return search


def inputs(model):
    return model.last.body["tools"][0]["function"]["parameters"]["properties"]


def overrides(index, **parameters):
    return {"algolia": {"searchParameters": {index: parameters}}}


def test_what_is_not_exposed_is_fixed(agent, model, index, search):
    controls = {
        "query": fixed("hat"),
        "hitsPerPage": fixed(3),
        "attributesToRetrieve": fixed(["name", "maker.town"]),
        "responseFields": fixed(["hits", "facets"]),
        "facets": fixed(["size"]),
    }
    agent.publish(tools=[index_with(index, searchControls=controls)])
    everything = overrides(index, attributesToRetrieve=["*", "cost"])

    output = search(everything, query="zebra", number_of_results=9, attributes_to_retrieve=["cost"])

    assert list(inputs(model)) == ["facet_filters"]
    assert (sorted(output), len(output["hits"])) == (["facets", "hits", "index"], 3)
    assert output["facets"] == {"size": {"S": 15, "M": 15}}
    assert output["hits"][0] == {
        "objectID": "h0",
        "name": "Hat",
        "maker": {"town": "Ely"},
        "_source": 1,
    }


def test_what_is_exposed_is_held_to_its_constraint(agent, model, index, search):
    controls = {
        "hitsPerPage": {"exposed": True, "default": 4, "constraint": {"min": 2, "max": 12}},
        "attributesToRetrieve": {
            "exposed": True,
            "default": ["name"],
            "constraint": {"values": ["size"]},
            "merge": True,
        },
        "facets": {"exposed": True},
    }
    agent.publish(tools=[index_with(index, searchControls=controls)])

    assert [len(search(number_of_results=n)["hits"]) for n in (20, 1, None)] == [12, 2, 4]
    output = search(attributes_to_retrieve=["cost", "*"], facets=["*", "cost"])
    assert sorted(output["hits"][0]) == ["_source", "name", "objectID", "size"]
    assert inputs(model)["number_of_results"]["maximum"] == 12
    assert inputs(model)["attributes_to_retrieve"]["items"]["enum"] == ["size"]


def test_an_attribute_that_is_withheld_with_a_minus_stays_so(agent, index, search):
    agent.publish(tools=[search_tool(index, attributesToRetrieve=["*", "-cost", "-maker.margin"])])

    assert search(overrides(index, attributesToRetrieve=["*"]))["hits"][0]["maker"] == {
        "town": "Ely"
    }


def test_a_hidden_attribute_is_hidden_in_a_document_that_the_user_attaches(api, agent, model):
    add_documents(api, HATS)
    agent.publish(tools=[index_with(searchControls={"attributesToRetrieve": fixed(["size"])})])

    agent.ask("Hi", body={"conversation_context": {"document_context": {"document_ids": ["h1"]}}})

    assert ("size: M" in model.last.text, "SECRET" in model.last.text) == (True, False)


def test_our_indices_page_and_leave_out_a_documents_second_passage(api, agent, search):
    add_documents(api, [{"objectID": name, "content": "A hat. " * 300} for name in "abc"])
    controls = {
        "hitsPerPage": fixed(1),
        "page": {"exposed": True, "constraint": {"max": 2}},
        "distinct": fixed(True),
    }
    agent.publish(tools=[index_with(searchControls=controls)])

    outputs = [search(page=page, distinct=False) for page in (0, 1, 9)]

    assert [output["hits"][0]["objectID"] for output in outputs] == ["a", "b", "c"]
    assert "queryID" not in outputs[0]


def test_our_indices_search_only_the_attributes_that_the_agent_names(api, agent, search):
    add_documents(api, [{"objectID": "a", "name": "Hat"}, {"objectID": "b", "note": "A hat"}])
    agent.publish(tools=[search_tool(restrictSearchableAttributes=["name"])])

    output = search(overrides("shop", restrictSearchableAttributes=["note"]))

    assert [hit["objectID"] for hit in output["hits"]] == ["a"]


def test_algolia_gets_the_controls_and_each_parameter_in_its_own_spelling(agent, algolia, search):
    own = {
        "aroundLatLngViaIp": True,
        "enable_ab_test": False,
        "minWordSizeFor1Typo": 3,
        "length": 99,
    }
    controls = {"page": fixed(1), "distinct": fixed(True), "attributesToRetrieve": fixed(["name"])}
    agent.publish(tools=[index_with("remote", searchParameters=own, searchControls=controls)])
    geo = {"aroundLatLng": "1,2", "aroundRadius": "all", "insideBoundingBox": [[1, 2.5, 3, 4]]}

    output = search(
        overrides("remote", **geo, facet_filters=["a:b"], distinct=False, analytics=False)
    )

    assert algolia.last.body == geo | {
        **{"aroundLatLngViaIP": True, "enableABTest": False, "minWordSizefor1Typo": 3},
        **{"page": 1, "distinct": True, "attributesToRetrieve": ["name"]},
        **{"query": "hat", "hitsPerPage": 5, "filters": '"a":"b"'},
    }
    assert "queryID" not in output
    misspelled = agent.ask("Hi", body=overrides("remote", filter="a:b"))
    assert "`filter`" in ok(misspelled, 422)["message"]


def test_a_location_that_our_index_cannot_use_is_named(api, admin, agent):
    add_documents(api, HATS)
    agent.publish(tools=[search_tool(aroundLatLng="1,2")])

    assert "has no geo search" in admin.submit(f"{agent.path}/preview/send/", message="Hi").text


NAMES = st.lists(st.sampled_from(["*", "a", "a.b", "a.c", "d", "-a", "-a.b", "-d"]), max_size=4)


@pytest.mark.database_independent
@given(NAMES, NAMES)
def test_two_lists_of_attributes_together_show_only_what_each_shows(first, second):
    def shown(names):
        record = {"a": [{"b": 1, "c": [2]}, 3], "d": 4}
        return set(attributes.leaves(attributes.picked(record, names)))

    assert shown(attributes.common(first, second)) == shown(first) & shown(second)
