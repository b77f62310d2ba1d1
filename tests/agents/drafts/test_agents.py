import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.config.options import OPTIONS
from agents.drafts.forms import DraftForm
from agents.models import Agent, Version
from dashboard.language import word_diff
from tests.support.http import ok, words
from tests.support.knowledge import PRODUCTS, add_documents


def save(visitor, agent, **changes):
    """Posts the editor's form as a browser would, with some fields changed."""
    shown = DraftForm(None, Agent.objects.get(pk=agent.id)).initial
    fields = {
        name: value
        for name, value in (shown | changes).items()
        if value is not None and value is not False
    }
    return visitor.submit(
        f"{agent.path}/draft/", {name: str(value) for name, value in fields.items()}, htmx=True
    )


def test_patch_merges_config_and_null_removes_a_key(api, agent):
    api.patch(
        agent.path, json={"config": {"mine": {"a": 1, "b": 2}, "suggestions": {"enabled": True}}}
    )
    changes = {"mine": {"a": None}, "suggestions": {"model": "m"}, "useCache": None}
    patched = ok(api.patch(agent.path, json={"config": changes}))

    assert patched["config"] == {"mine": {"b": 2}, "suggestions": {"enabled": True, "model": "m"}}
    assert (patched["status"], patched["instructions"]) == ("published", "Be brief.")


@pytest.mark.parametrize(
    "body",
    [{"name": ""}, {"name": "x" * 129}, {"name": 5}, {"providerId": "nope"}, {"config": []}, {"tools": [{}]},
     {"config": {"sendUsage": "yes"}}, {"config": {"suggestions": 1}}, {"config": {"max_tokens": True}}],
    ids=lambda body: str(body)[:30],
)  # fmt: skip
def test_a_wrong_field_is_named_and_changes_nothing(api, agent, body):
    before = ok(api.get(agent.path))

    assert ok(api.patch(agent.path, json={"instructions": "x", **body}), 422)["detail"][0]["loc"][
        0
    ] == next(iter(body))
    assert ok(api.get(agent.path)) == before


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("suggestions-generation-max_count", 6),
        ("suggestions-generation-max_words", 4),
        ("suggestions-generation-timeout_seconds", 31),
        ("suggestions-context-max_messages", 0),
        ("max_tokens", -1),
        ("max_iterations", -1),
        ("thread_depth-max_messages", -1),
        ("temperature", 2.5),
        ("rate_limit-ip-max_requests", 0),
        ("rate_limit-agent-enabled", True),
    ],
)
def test_the_form_and_the_api_refuse_alike(api, agent, admin, name, value):
    config = value
    for key in reversed(name.split("-")):
        config = {key: config}

    [fault] = ok(api.patch(agent.path, json={"config": config}), 422)["detail"]
    response = save(admin, agent, **{f"config-{name}": value})

    assert response.status_code == 422
    assert (
        f'id_{"-".join(fault["loc"])}_error" hx-swap-oob="innerHTML">{fault["msg"]}<'
        in response.text
    )


def test_a_number_is_read_as_it_is_printed_and_a_typo_in_a_filter_is_caught(api, agent, admin):
    save(admin, agent, **{"config-max_tokens": "1,500"})
    assert Agent.objects.get().config["max_tokens"] == 1500
    assert save(admin, agent, **{"config-max_tokens": "1,5"}).status_code == 422

    add_documents(api, PRODUCTS)
    tool = {"revision": 2, "index": "shop", "description": "Products", "filters": "prise < 50"}
    assert "has “prise”" in words(
        admin.submit(f"{agent.path}/tools/new/algolia_search_index/", tool)
    )


def test_every_option_has_a_field(admin, agent):
    page = admin.get(f"{agent.path}/").text

    assert [name for name in OPTIONS if f'name="{name}"' not in page] == []


def test_the_form_writes_only_what_changed(api, agent, admin):
    api.patch(agent.path, json={"config": {"mine": 1, "max_tokens": 9}})
    changes = {
        "config-max_tokens": "",
        "config-sendUsage": True,
        "config-rate_limit-ip-max_requests": 5,
    }

    assert "2 unpublished" not in words(save(admin, agent, **changes))
    assert ok(api.get(agent.path))["config"] == {
        "mine": 1,
        "useCache": False,
        "sendUsage": True,
        "rate_limit": {"ip": {"enabled": True, "max_requests": 5}},
    }


def test_a_stale_tab_can_neither_save_nor_publish(api, agent, admin):
    api.patch(agent.path, json={"instructions": "Their text"})

    refused = save(admin, agent, revision=1, instructions="My text")
    assert refused.status_code == 409
    assert "theirs Their text Instructions: yours My text" in words(refused)
    assert "changed this draft" in words(admin.submit(f"{agent.path}/publish/", revision=1))
    assert (Agent.objects.get().instructions, Version.objects.count()) == ("Their text", 1)


def test_versions_are_numbered_compared_and_rolled_back(api, agent, admin, model):
    save(admin, agent, instructions="Be very thorough.")
    assert (
        "Be <del>brief</del><ins>very thorough</ins>." in admin.get(f"{agent.path}/publish/").text
    )
    admin.submit(f"{agent.path}/publish/", revision=2, note="More detail")
    assert agent.publish()["liveVersion"] == 2
    assert "v2 Live More detail admin@example.com" in admin.read(f"{agent.path}/versions/")
    assert "<del>very thorough</del>" in admin.get(f"{agent.path}/versions/?from=2&to=1").text

    admin.submit(f"{agent.path}/versions/1/roll-back/")
    agent.ask("Hi", id="c")
    assert model.last.messages[0] == ("system", "Be brief.")
    assert agent.conversation("c")["metadata"]["agentVersion"] == "3"
    assert Agent.objects.get().instructions == "Be very thorough."

    admin.submit(f"{agent.path}/discard/", revision=2)
    assert Agent.objects.get().instructions == "Be brief."
    with pytest.raises(TypeError):
        Version.objects.first().save()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"providerId": None}, "no provider"),
        ({"model": None}, "no model"),
        ({"tools": [{"type": "algolia_recommend", "name": "related"}]}, "algolia_recommend"),
    ],
)
def test_an_agent_that_cannot_run_is_not_published(api, agent, admin, change, reason):
    ok(api.patch(agent.path, json=change))

    assert reason in ok(api.post(f"{agent.path}/publish"), 409)["message"]
    assert reason in admin.read(f"{agent.path}/publish/")


def test_mcp_headers_are_encrypted_masked_and_tied_to_their_address(api, agent):
    tool = {
        "type": "mcp_tools",
        "name": "crm",
        "url": "http://127.0.0.1:1/mcp",
        "headers": {"X-Key": "hush"},
    }
    [masked] = ok(api.patch(agent.path, json={"tools": [tool]}))["tools"]

    assert "hush" not in str([masked, Agent.objects.get().tools])
    ok(api.patch(agent.path, json={"tools": [masked]}))
    assert (
        api.patch(agent.path, json={"tools": [{**masked, "url": "http://127.0.0.1:2"}]}).status_code
        == 422
    )


def test_create_from_a_template_duplicate_and_delete(api, admin, provider):
    url = admin.submit("/agents/new/", name="Shop", template="shopping", provider=provider).headers[
        "Location"
    ]
    url = url.partition("?")[0]
    admin.submit(f"{url}duplicate/")
    copy, original = ok(api.get("/agents"))["data"]

    assert (copy["name"], copy["status"]) == ("Shop (copy)", "draft")
    assert copy["instructions"] == original["instructions"] != ""
    assert admin.submit(f"{url}delete/", confirmation="no").status_code == 422
    admin.submit(f"{url}delete/", confirmation="Shop")
    assert [agent["name"] for agent in ok(api.get("/agents"))["data"]] == ["Shop (copy)"]


def test_deleting_an_agent_takes_its_conversations(api, agent, admin):
    agent.ask("Doomed", id="c")
    ok(api.delete(agent.path), 204)

    assert agent.ask("Hi").status_code == 404
    assert "Doomed" not in admin.read("/conversations/")


@given(st.text("ab \n.猫"), st.text("ab \n.猫"))
def test_a_diff_holds_both_texts_whole(before, after):
    pieces = word_diff.compare(before, after)

    assert "".join(text for kind, text in pieces if kind != "added") == before
    assert "".join(text for kind, text in pieces if kind != "removed") == after


def test_the_publish_dialog_words_a_tools_inputs_and_leaves_nothing_out(agent, admin):
    inputs = {
        "order_id": {"type": "string", "description": "The order's number"},
        "sizes": {"type": "array", "items": {"type": "integer", "enum": [41, 42]}},
        "to": {"type": "object", "properties": {"zip": {"type": "string"}}, "required": ["zip"]},
        "type": {"type": ["string", "null"], "default": None},
    }
    schema = {"type": "object", "properties": inputs, "required": ["order_id"]}
    tool = {"type": "client_side", "name": "swap", "description": "Swaps an order's boots."}
    closed = schema | {"additionalProperties": False}
    ok(agent.api.patch(agent.path, json={"tools": [tool | {"inputSchema": closed}]}))

    assert (
        "inputs: order_id (text, required): The order's number "
        "sizes (list) each item (whole number) one of: 41, 42 "
        "to (group) zip (text, required) "
        'type default: null type: ["string", "null"] '
        "other inputs allowed: no"
    ) in admin.read(f"{agent.path}/publish/")
