"""A document whose owner is named is that user's, or is refused."""

import json

import pytest

from agents.knowledge.models import Document
from tests.support.files import workbook
from tests.support.http import ok
from tests.support.knowledge import SEARCH, add_documents, hits, search_tool
from tests.support.model_protocols import Call

PATH = "/indices/shop/documents"
LEASE = {"objectID": "lease", "content": "A lease"}


def owners():
    return dict(Document.objects.values_list("object_id", "owner"))


def test_each_way_of_naming_an_owner_keeps_the_document_from_others(api, provider, model):
    ann = api.token("ann")
    ways = [
        ({}, {}, ann),
        ({"user_token": "ann"}, {}, {}),
        ({"UserToken": "ann"}, {}, ann),
        ({}, {"userToken": "ann"}, {}),
        ({"userToken": "ann"}, {"user_token": "ann"}, {}),
    ]
    for n, (beside, inside, headers) in enumerate(ways):
        body = {"documents": [LEASE | inside | {"objectID": str(n)}], **beside}
        ok(api.post(PATH, json=body, headers=headers))
    agent = api.agent(provider, tools=[search_tool()])

    def found(headers):
        model.will(Call(SEARCH, {"query": "lease"}))
        context = {"conversation_context": {"user_document_context": {"enabled": True}}}
        return sorted(hits(agent.ask("Hi", headers=headers, body=context)))

    assert (found(api.token("bob")), found(ann)) == ([], ["0", "1", "2", "3", "4"])
    assert ok(api.get(f"{PATH}/3")) == {"objectID": "3", "content": "A lease"}


def test_an_owner_who_cannot_be_honoured_is_refused_by_name(api):
    ann = api.token("ann")
    [token] = ann.values()

    def refusal(status=422, documents=(LEASE,), headers=None, params=None, **beside):
        body = {"documents": documents, **beside}
        return ok(api.post(PATH, json=body, headers=headers, params=params), status)["message"]

    for value in ("", " ", ["ann"], True, token):
        assert "userToken" in refusal(userToken=value)
        assert "user_token" in refusal(user_token=value)
        assert "userToken" in refusal(documents=[LEASE | {"userToken": value}])
    assert "userToken" in refusal(documents=[LEASE | {"userToken": None}])
    for name in ("userId", "user", "owner", "owner_id", "private"):
        assert name in refusal(**{name: "ann"})
    for name in ("userToken", "user_token", "x-algolia-secure-user-token"):
        assert name in refusal(params={name: "ann"})
    assert "userToken" in refusal(options={"userToken": "ann"})
    assert "userToken" in refusal(documents=[LEASE | {"metadata": {"userToken": "ann"}}])
    assert "usertoken" in refusal(headers={"X-Algolia-UserToken": "ann"}).lower()
    assert "another user" in refusal(userToken="bob", headers=ann)
    assert "another user" in refusal(documents=[LEASE | {"userToken": "bob"}], headers=ann)
    assert "another owner" in refusal(documents=[LEASE | {"userToken": "bob"}, LEASE])
    for forged in ("", "ann"):
        assert "user token" in refusal(401, headers=dict.fromkeys(ann, forged))
    assert owners() == {}


def test_an_attribute_that_only_mentions_a_person_is_shared(api):
    add_documents(
        api, [LEASE | {"owner": "Sales", "user_id": 7, "userTokenCount": 3}], userToken=None
    )

    assert owners() == {"lease": ""}


def test_a_user_token_reads_and_removes_nothing_of_anothers(api, key_with):
    add_documents(api, [LEASE], userToken="ann")
    add_documents(api, [{"objectID": "terms", "content": "For all"}])
    ann, bob = api.token("ann"), api.token("bob")

    ok(api.get(f"{PATH}/lease", headers=bob), 404)
    ok(api.delete(f"{PATH}/lease", headers=bob), 404)
    ok(api.delete(f"{PATH}/lease", params={"userToken": "bob"}), 422)
    ok(api.get(f"{PATH}/terms", headers=bob), 200)
    ok(api.delete(f"{PATH}/terms", headers=bob), 403)
    ok(key_with("search").get(f"{PATH}/lease", headers=ann), 403)
    ok(key_with("settings").get(f"{PATH}/lease", headers=ann), 200)
    ok(api.delete(f"{PATH}/lease", headers=ann), 204)
    assert owners() == {"terms": ""}


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.json"])
def test_a_files_owner_column_is_honoured_and_a_gap_in_it_is_reported(api, upload, name):
    add_documents(api, [{"objectID": "taken", "content": "Bob's"}], userToken="bob")
    header, *rows = table = [
        ["id", "text", "User Token"],
        ["a", "One", "1.10"],
        ["b", "Two", ""],
        ["taken", "Three", "ann"],
    ]
    files = {
        "a.csv": "\n".join(",".join(row).rstrip(",") for row in table),
        "a.xlsx": workbook(*table),
        "a.json": json.dumps([dict(zip(header, row, strict=True)) for row in rows]),
    }

    report = upload(name, files[name])

    assert owners() == {"a": "1.10", "taken": "bob"}
    assert "its User Token must be an end user's ID" in report
    assert "another owner" in report


def test_an_owner_named_for_a_whole_file_is_honoured_or_refused(upload):
    upload("lease.md", '---\r\nuserToken: "ann"\r\n---\r\nA lease')
    upload("own.json", json.dumps({"documents": [LEASE | {"userToken": "bob"}]}))
    wrapped = {"documents": [LEASE | {"objectID": "other"}], "userToken": "ann"}

    assert "userToken is outside its records" in upload("a.json", json.dumps(wrapped))
    assert owners() == {"lease.md": "ann", "lease": "bob"}
