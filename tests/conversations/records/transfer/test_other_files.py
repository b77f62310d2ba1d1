"""Files that other programs wrote, or will read."""

import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conversations.models import Message
from conversations.records.exports import cells
from conversations.records.imports import rows
from dashboard.app_settings import retention
from dashboard.errors import Invalid
from dashboard.jobs.models import Job
from tests.support.http import user
from tests.support.inbox import all_matching, export
from tests.support.transfer import record, upload

pytestmark = pytest.mark.database_independent


def answer(*parts, **more):
    return {"id": "a", "role": "assistant", "parts": list(parts), **more}


def read(*messages, **more):
    today = retention.Retention(90, retention._NEVER, retention._NEVER)
    return rows.of(record("c") | {"messages": list(messages)} | more, None, today)


CALL = {"toolCallId": "t", "toolName": "find"}
FOUND = {"input": {"q": "mug"}, "output": {"hits": []}, "state": "output-available"}
OLDER = {**CALL, "args": {"q": "mug"}, "result": {"hits": []}, "state": "result"}


@pytest.mark.parametrize(
    "message",
    [
        answer({"type": "tool-find", "toolCallId": "t", **FOUND}),
        answer({"type": "step-start"}, {"type": "dynamic-tool", **CALL, **FOUND}),
        answer({"type": "tool-invocation", "toolInvocation": {"step": 0, **OLDER}}),
        answer(toolInvocations=[OLDER]),
        answer(
            content=[
                {"type": "tool-call", **CALL, "input": {"q": "mug"}},
                {"type": "tool-result", **CALL, "output": {"type": "json", "value": {"hits": []}}},
            ]
        ),
    ],
)
def test_the_ai_sdks_tool_parts_are_kept(message):
    unsaved = read(message)

    _, use = unsaved.messages[0].as_chat().parts
    assert (use.name, use.input, use.state, use.output) == (
        "find",
        {"q": "mug"},
        "done",
        {"hits": []},
    )
    assert unsaved.skipped == []


def test_what_has_no_place_is_counted_and_the_conversation_is_kept(agent, admin):
    deep = json.loads("[" * 70 + "]" * 70)
    messages = [
        {"id": "s", "role": "system", "content": "Be brief.", "extra": 1},
        "not a message",
        user("Hello", role="User", contexts=[{"tag_context": "wrong"}]),
        answer(
            {"type": "data-weather", "data": {}},
            {"type": "my secret words"},
            {"type": "tool-find", "toolCallId": "t", "input": deep},
            {"type": "text", "text": "Hi"},
            costUsd="dear",
            events=[],
        ),
    ]
    votes = [{"messageId": "gone", "vote": 1}, {"messageId": "a", "vote": 7}]
    given = [record(id) | {"messages": messages, "feedback": votes, "mood": "ok"} for id in "aab"]

    report = upload(admin, agent, json.dumps(given))

    assert (
        "2 conversations imported. 1 already there. 2 system messages skipped. "
        "2 unknown parts skipped. 2 unknown “data-weather” parts skipped. "
        "2 unknown “mood” fields skipped. 2 unmatched votes skipped. "
        "2 unreadable messages skipped. 2 unreadable votes skipped. "
        "2 unreadable “args” fields skipped. 2 unreadable “contexts” fields skipped. "
        "2 unreadable “costUsd” fields skipped."
    ) in report
    assert agent.said("a") == ["Hello", "Hi"]
    assert "secret" not in str(list(Job.objects.values()))
    assert agent.ask(user("More", "u2"), id="a", headers=agent.api.token("ann")).status_code == 200


@pytest.mark.parametrize("owner", [{"userToken": "x" * 256}, {"metadata": {"user": ["ann"]}}])
def test_a_conversation_is_not_kept_without_its_owner(owner):
    with pytest.raises(Invalid):
        read(user("Hello"), **owner)


KEYS = st.sampled_from(
    [
        "id",
        "role",
        "parts",
        "content",
        "type",
        "text",
        "toolCallId",
        "toolInvocation",
        "toolInvocations",
        "metadata",
        "createdAt",
        "contexts",
        "context",
        "filter_context",
        "filters",
        "sources",
        "evidences",
        "output",
        "state",
        "position",
    ]
)
YEAR_ZERO = "0001-01-01T00:00:00+05:00"
LEAVES = st.sampled_from(
    [None, 0, -1, 10**30, True, "", "\x00", YEAR_ZERO, "user", "text", "tool-result", "context"]
)
JUNK = st.recursive(
    LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=8
)


@given(junk=JUNK, fields=st.dictionaries(KEYS, JUNK, max_size=3))
def test_no_message_or_part_takes_its_neighbours_with_it(junk, fields):
    beside = answer(junk, fields, {"type": "text", "text": "Hi"})

    unsaved = read(junk, answer() | fields, beside, feedback=junk)

    *_, last = (message.as_chat() for message in unsaved.messages)
    assert last.text.endswith("Hi")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"id,createdAt,role,text\nc1,2026-01-13,user,Hello\n", "looks like a CSV table"),
        ('"id";"text"\r\n'.encode("utf-16"), "looks like a CSV table"),
        (b"PK\x03\x04", "looks like a spreadsheet or an archive"),
    ],
)
def test_a_table_is_refused_as_one(agent, admin, content, cause):
    assert cause in upload(admin, agent, content)


def test_csv_goes_on_in_further_rows_where_a_cell_is_full(agent, admin):
    agent.ask("Hi", id="123456789012345678901")
    long = "x😀" * 25_000
    Message.objects.filter(role="assistant").update(parts=[{"type": "text", "text": long}])

    content = export(admin, all_matching(admin), "csv").content.decode("utf-8-sig")

    question, *answers = csv.DictReader(io.StringIO(content, newline=""))
    assert question["conversation_id"] == "'123456789012345678901"
    assert "".join(row["text"] for row in answers) == long
    assert max(len(row["text"].encode("utf-16-le")) for row in answers) <= 2 * 32_767
    assert [(row["status"], row["output_tokens"]) for row in answers] == [
        ("complete", "7"),
        ("continued", ""),
        ("continued", ""),
    ]


@pytest.mark.parametrize(
    "text",
    ["007", "1E5", "12e345", "123456789012", "2.10", "3/4", "1-2", "MAR1", "TRUE", "9:30 pm"],
)
def test_text_that_excel_would_convert_stays_text(text):
    assert cells.as_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "42", "0", "gpt-4.1", "3 mugs", "May I?", "550e8400-e29b"])
def test_other_text_is_left_as_it_is(text):
    assert cells.as_cell(text) == text
