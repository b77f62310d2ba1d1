import copy
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import pytest
import yaml
from django.core.management import call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.models import Agent as StoredAgent
from agents.tools import credentials
from conversations.improving.agent_files import applying
from conversations.improving.agent_files.mistakes import BadFile
from conversations.improving.agent_files.writing import as_yaml
from conversations.improving.rehearsals import scenes
from conversations.improving.rehearsals.models import Check
from conversations.models import Conversation
from dashboard.audit.models import Entry
from tests.support.agent_files import (
    EXAMPLE,
    JSON,
    MANUAL,
    TEXT,
    TOKEN,
    apply,
    edited,
    example_agent,
    export,
    line_of,
    prepare,
)
from tests.support.http import Agent, ok, user
from tests.support.inbox import on_a_thread
from tests.support.rehearsals import add_check, results

SECRETS = {"SHOP_TOKEN": TOKEN}
NAME = "Shop support"


@pytest.fixture
def example(api, model):
    return example_agent(api, model)


def mistakes(response):
    return {each["line"]: each["msg"] for each in ok(response, 422)["detail"]}


def headers(agent):
    stored = StoredAgent.objects.get(pk=agent.id).tools
    return [tool.headers["Authorization"] for tool in credentials.for_running(stored)[1:]]


def test_export_apply_and_export_give_the_same_bytes(api, provider):
    @settings(max_examples=8)
    @given(st.lists(TEXT, min_size=4, max_size=4), st.dictionaries(TEXT, JSON, max_size=3), JSON)
    def holds(texts, mapping, value):
        schema = {"properties": {"zz": {"enum": [value]}, "aaa": {}}, "examples": [mapping]}
        tool = {"type": "http", "name": "t", "description": f"a{texts[0]}", "method": "GET"}
        tool |= {
            "url": "https://shop.example.com",
            "inputSchema": schema,
            "headers": {"X-Key": "k"},
        }
        config = {
            "temperature": 1,
            "theme": {"dark": [value]},
            "backup": {"providerId": provider},
            "rate_limit": {"ip": {"enabled": False, "max_requests": 5}},
            "guardrail": {
                "enabled": False,
                "categories": [{"name": "no", "description": texts[1]}],
            },
            "translations": {},
        }
        fields = {
            "instructions": texts[2],
            "systemPrompt": texts[3],
            "config": config,
            "tools": [tool],
        }
        first = api.agent(provider, publish=False, **fields)
        for name in ("z", "a", "a"):
            check = {"name": name, "messages": [user(f"{texts[0]}a{texts[1]}", "m1")], "repeat": 1}
            check |= {"toolResults": [{"tool": "t", "when": mapping, "result": value}]}
            ok(api.post(f"{first.path}/checks", json=check | {"expect": [{"type": "hands_over"}]}))
        file, was = export(api, first.id), StoredAgent.objects.get(pk=first.id)
        secrets = {re.search("T_X_KEY_[0-9A-F]+", file)[0]: "k"}

        assert ok(apply(api, file, secrets=secrets))["changes"] == []
        assert StoredAgent.objects.get(pk=first.id).revision == was.revision
        ok(api.patch(first.path, json={"name": "Earlier"}))
        second = ok(apply(api, file, secrets=secrets))
        assert export(api, second["agentId"]) == file
        assert provider not in file
        # SQLite keeps keys as they came, and PostgreSQL puts the shorter first.
        assert [*yaml.safe_load(file)["tools"][0]["inputSchema"]["properties"]] == ["aaa", "zz"]
        now = StoredAgent.objects.get(pk=second["agentId"]).options
        assert (now.rate_limit.ip.enabled, now.guardrail.enabled) == (False, False)
        assert (now.backup.provider_id, "translations" in now.model_fields_set) == (provider, True)
        StoredAgent.objects.all().update(name="Earlier")

    holds()


def test_the_sample_agent_moves_whole(api):
    on_a_thread(lambda: call_command("demo", "--conversations", "1"))
    sample = StoredAgent.objects.get()
    file = export(api, str(sample.pk)).replace(f"name: {sample.name}\n", "name: Copy\n", 1)
    copied = ok(apply(api, file))["agentId"]

    assert export(api, copied) == file
    assert Check.objects.filter(agent=copied).count() == sample.checks.count() > 0
    assert StoredAgent.objects.get(pk=copied).options.model_dump() == sample.options.model_dump()


def test_the_example_is_as_an_export_writes_it_and_a_dry_run_changes_nothing(api, model):
    prepare(api, model)
    entries = Entry.objects.count()
    dry = ok(apply(api, EXAMPLE, secrets=SECRETS, dryRun=True))
    assert (StoredAgent.objects.count(), Entry.objects.count()) == (0, entries)

    real = ok(apply(api, EXAMPLE, secrets=SECRETS))
    assert real | {"agentId": None} == dry
    assert export(api, NAME) == EXAMPLE
    assert headers(Agent(api, real["agentId"])) == [f"Bearer {TOKEN}"] * 2
    assert TOKEN not in str(real)
    assert Entry.objects.first().action == "file_applied"
    ok(apply(api, EXAMPLE, dryrun=True), 422)


def test_every_mistake_has_its_line_and_nothing_changes(api, example):
    wrong = {
        ("provider: OpenAI", "provider: OpenAl"): "The providers here are “OpenAI”, “Quotes",
        ("model: gpt-4.1-mini", "model: 4"): "This must be text",
        ("temperature: 0.2", "temprature: 0.2"): "Did you mean temperature?",
        ("enabled: true", "enabled: yes"): "Write true or false",
        ("index: help", "index: hlep"): "The indices here are “help”",
        ("Bearer ${SHOP_TOKEN}", "Bearer sk-in-the-open"): "does not belong in a file",
        ("is: within_days", "is: recent"): "Input should be 'equal_to'",
        ("  - shop.example.com", "  - shop.example.com/path"): "Enter a domain",
        ("signedInAs:", "signedinas:"): "Did you mean signedInAs?",
        ("type: contains", "type: says"): "Input should be 'contains'",
    }
    file = edited("our shop", "another shop")
    for old, new in wrong:
        file = edited(old, new, file)
    found = mistakes(refused := apply(api, file))

    assert [*found] == [line_of(old) for old, _ in wrong]
    assert all(part in said for part, said in zip(wrong.values(), found.values(), strict=True))
    assert "sk-in-the-open" not in refused.text
    two = edited("temperature", "temprature", edited("OpenAI", "OpenAl"))
    assert f"```text\n{apply(api, two).json()['message']}\n```" in MANUAL
    for old, new, at, said in [
        ("- tool: find_order\n          same:\n            - number", "- tool: find_order\n          same:\n            - id", "- id", "not an input"),
        ("type: algolia_search_index", "type: search", "type: search", "no such type"),
        ("allowedDomains:\n  - shop.example.com\n", "", "name", "does not mention them"),
        ("role: user", "role: assistant", "messages:", "must be the user's"),
        ("  require_checks: true", "  backup: {providerId: x}", "backup", "provider: NAME"),
        ("    method: GET\n", "", "- type: http", "missing"),
    ]:  # fmt: skip
        file = edited(old, new)
        assert said in mistakes(apply(api, file))[line_of(at, file)]
    assert export(api, NAME) == EXAMPLE


def test_a_value_of_any_wrong_kind_is_refused_or_applied_and_never_crashes(example):
    def places(value, path=()):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, step)
            yield from places(item, (*path, step)) if isinstance(item, dict | list) else ()

    whole, outcomes = yaml.safe_load(EXAMPLE), set()
    wrong = [None, [[]], {"type": []}, 7, "x"]
    for (*above, last), value in zip([*places(whole)][::3], cycle(wrong)):
        at = file = copy.deepcopy(whole)
        for step in above:
            at = at[step]
        at[last] = value
        try:
            applying.apply(as_yaml(file), SECRETS, actor="test", by_admin=True, dry_run=True)
            outcomes.add("applied")
        except BadFile:
            outcomes.add("refused")

    assert outcomes == {"applied", "refused"}


def test_secrets_come_only_from_the_sender_and_stay_with_their_address(
    api, example, key_with, monkeypatch
):
    monkeypatch.setenv("SHOP_TOKEN", "of-the-server")
    kept = ok(
        apply(
            api, edited("Refunds an order.", "Refunds ${SHOP_TOKEN}."), secrets={"SHOP_TOKEN": ""}
        )
    )
    assert "SHOP_TOKEN was not given, so the draft keeps its secret" in kept["notes"][0]
    assert headers(example) == [f"Bearer {TOKEN}"] * 2
    assert ok(api.get(example.path))["tools"][2]["description"] == "Refunds ${SHOP_TOKEN}."

    moved = edited("https://shop.example.com/refunds", "http://127.0.0.1:9/refunds")
    assert "SHOP_TOKEN is not set" in mistakes(apply(api, moved))[line_of("    rules:") - 1]
    editor = key_with("editSettings")
    assert "private network" in mistakes(apply(editor, moved, secrets=SECRETS))[line_of("/refunds")]
    server = "name: New\ninstructions: Hi\ntools: [{type: mcp_tools, name: s, url: 'http://127.0.0.1:9'}]"
    assert "private network" in mistakes(apply(editor, server, dryRun=True))[3]
    other = edited("Bearer ${SHOP_TOKEN}", "Token ${PROD_TOKEN}")
    assert "PROD_TOKEN is not set" in mistakes(apply(api, other))[line_of("Bearer")]
    ours = edited("SHOP_TOKEN", "GREENROOM_SECRET_KEY")
    assert "Greenroom's own" in apply(api, ours, secrets={"GREENROOM_SECRET_KEY": "x"}).text
    broken = apply(api, EXAMPLE, secrets={"SHOP_TOKEN": "two\nlines"})
    assert (broken.status_code, "lines" in broken.text) == (422, False)

    ok(apply(api, EXAMPLE))
    rotated = ok(apply(editor, EXAMPLE, secrets={"SHOP_TOKEN": "rotated\n"}))
    assert [change["label"] for change in rotated["changes"]] == ["Secret SHOP_TOKEN"]
    assert headers(example) == ["Bearer rotated"] * 2
    assert ok(apply(api, EXAMPLE, secrets={"SHOP_TOKEN": "rotated"}))["changes"] == []
    assert "rotated" not in str([rotated, *Entry.objects.values_list("subject")])

    def variables_after(**changes):
        listed = ok(api.get(example.path))["tools"]
        listed[2] |= {"headers": {"Authorization": "theirs"}, **changes}
        ok(editor.patch(example.path, json={"tools": listed}))
        return re.findall(r"\$\{(\w+)", export(api, NAME))

    found = [variables_after(), *(variables_after(url=f"https://{h}.example.com") for h in "ab")]
    assert {untouched for untouched, _ in found} == {"SHOP_TOKEN"}
    assert len({changed for _, changed in found} - {"SHOP_TOKEN"}) == 3


def test_first_applies_at_once_make_one_agent(api):
    with ThreadPoolExecutor() as pool:
        replies = pool.map(lambda _: ok(apply(api, "name: New\ninstructions: Hi")), range(4))
    assert sorted(each["created"] for each in replies) == [False, False, False, True]


def test_the_order_of_tools_and_first_languages_are_published(api, agent):
    def labels(**changes):
        file = as_yaml(yaml.safe_load(export(api, agent.id)) | changes)
        applied = ok(apply(api, file, publish=True))
        assert applied["published"]
        return [change["label"] for change in applied["changes"]]

    tool = {"type": "client_side", "description": "Shows.", "inputSchema": {"type": "object"}}
    both = [tool | {"name": name} for name in "ab"]
    assert labels(tools=both) == ["Tool “a”", "Tool “b”"]
    assert labels(tools=both[::-1]) == ["Order of the tools"]
    config = ok(api.get(agent.path))["config"] | {"translations": {"enabled": True}}
    assert labels(config=config) == ["Languages"]


def test_names_that_fit_two_or_no_longer_fit(api, example, model):
    ok(api.patch(f"/providers/{api.provider(model)}", json={"name": "OpenAI"}))
    assert ok(apply(api, EXAMPLE))["changes"] == []
    assert "2 providers are named" in mistakes(apply(api, edited(NAME, "New"), secrets=SECRETS))[3]

    assert "other capitals, spaces" in mistakes(apply(api, edited(NAME, "Shop\xa0Support")))[1]

    results(example)
    example.publish()
    ok(api.patch(example.path, json={"name": "Renamed"}))
    assert "now called “Renamed”" in mistakes(apply(api, EXAMPLE))[1]
    draft = api.agent(None, publish=False, name="Draft")
    for name in ("shop_support", "Renamed!"):
        file = f"name: {name}\ninstructions: Hi"
        assert "“Renamed”" in mistakes(apply(api, file))[1]
        assert "Apps can call “Renamed”" in mistakes(apply(api, file, agent=draft.id))[1]
    for _ in range(2):
        api.agent(None, publish=False, name=NAME)
    assert "2 agents have this name" in mistakes(apply(api, EXAMPLE))[1]
    ok(api.get("/agent-files", params={"agent": NAME}), 409)
    renamed = ok(apply(api, EXAMPLE, agent=example.id))
    assert renamed["changes"] == [{"label": "Name", "before": "Renamed", "after": NAME}]


def test_checks_keep_their_results_and_the_gate_holds(api, example, key_with, agent):
    agent.ask("Hi", id="c")
    theirs = add_check(example, ("contains", "days"), name="A user's words")["id"]
    Check.objects.filter(pk=theirs).update(conversation=Conversation.objects.get())
    editor, ids = key_with("editSettings"), set(Check.objects.values_list("pk"))
    assert export(api, NAME) == EXAMPLE
    assert ok(apply(editor, EXAMPLE, publish=True), 409)["error"] == "CHECKS_NOT_PASSED"
    assert results(example) == ["passed"] * 3
    assert ok(apply(editor, EXAMPLE, secrets=SECRETS, publish=True))["liveVersion"] == 1

    elsewhere = edited("  - shop.example.com", "  - new.example.com")
    without = elsewhere[: elsewhere.index("  - name: States")]
    for file, said in [
        (without, "leaves out the check"),
        (edited("value: 30 days", "value: days", elsewhere), "on line"),
    ]:
        for dry in (True, False):
            assert said in ok(apply(editor, file, dryRun=dry), 403)["message"]
    assert export(api, NAME) == EXAMPLE

    renamed = ok(apply(editor, edited("States the", "Tells the", elsewhere)))
    assert "They apply to live users at once" in renamed["notes"][0]
    assert results(example, run=False) == ["passed", "stale", "passed"]
    assert set(Check.objects.values_list("pk")) == ids
    ok(apply(api, without))
    assert {check.name for check in Check.objects.all()} == {
        "An old order is refused",
        "A user's words",
    }
    assert [entry.action for entry in Entry.objects.all()[:2]] == ["file_applied", "check_removed"]


def test_a_check_from_the_preview_moves_with_its_recording(api, agent):
    call = {
        "type": "tool",
        "call_id": "c1",
        "name": "find",
        "input": {"b": 1, "a": None},
        "state": "done",
    }
    said = [{"type": "step-start"}, call, {"type": "text", "text": "Found."}]
    asked = {"role": "user", "parts": [{"type": "text", "text": "Hi"}], "spoken": True}
    messages = [asked, {"role": "assistant", "parts": said}, asked]
    original = Check.objects.create(
        agent_id=agent.id,
        name="Goes on",
        messages=messages,
        recording=[call],
        expect=[{"type": "hands_over"}],
    )
    file = export(api, agent.id).replace("name: Helper", "name: Copy")
    made = Check.objects.get(agent=ok(apply(api, file))["agentId"])

    assert export(api, "Copy") == file
    assert scenes.of_check(made) == scenes.of_check(original)


def test_a_running_trial_is_left_alone(api, agent):
    ok(api.patch(agent.path, json={"instructions": "On trial."}))
    ok(api.post(f"{agent.path}/publish", json={"share": 10}))
    file = export(api, agent.id)
    for text in (file, file.replace("On trial.", "Newer.")):
        refused = ok(apply(api, text, publish=True), 409)
        assert (refused["error"], "is running" in refused["notes"][0]) == ("TRIAL_RUNNING", True)

    stored = StoredAgent.objects.get()
    assert (stored.instructions, stored.trial.candidate.instructions) == ("Newer.", "On trial.")


def test_what_an_earlier_release_stored_unread_is_kept_and_shows_no_secret(api, agent):
    old = [
        {"type": "webhook", "name": "a", "headers": {"X-Key": "in-the-clear"}},
        {
            "type": "http",
            "name": "b",
            "url": "https://example.com",
            "headers": {"X-Key": "in-the-clear"},
        },
    ]
    config = {"budget": "none", "rate_limit": {"user": 5}, "backup": {"providerId": "gone"}}
    StoredAgent.objects.update(tools=old, config=config)
    file = export(api, agent.id)
    applied = ok(apply(api, file.replace("Be brief.", "Be kind.")))

    assert "in-the-clear" not in file
    assert [change["label"] for change in applied["changes"]] == ["Instructions"]
    assert StoredAgent.objects.values_list("tools", "config").get() == (old, config)
    shown = ok(api.get(agent.path))["tools"]
    ok(api.patch(agent.path, json={"tools": [shown[0] | {"note": "Edited"}, old[1]]}))
    assert StoredAgent.objects.get().tools == [old[0] | {"note": "Edited"}, old[1]]
    removed = ok(apply(api, "name: Helper\ninstructions: Hi", dryRun=True))
    assert ("X-Key" in str(removed), "in-the-clear" in str([shown, removed])) == (True, False)
