"""The exports of other helpdesks, in the shapes that people get them in."""

import io
import json
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conversations.records.imports.helpdesks import files, tickets
from tests.support import helpdesks as made
from tests.support.helpdesks import ASKED, REPLIED, THANKED, lines, zipped
from tests.support.http import ok
from tests.support.transfer import record, upload, upload_history

pytestmark = pytest.mark.database_independent


def exported(agent):
    return ok(agent.api.get(f"{agent.path}/conversations/export"))


def said(conversation):
    return [
        (each["role"], each["author"], part["text"])
        for each in conversation["messages"]
        for part in each["parts"]
        if part["type"] == "text"
    ]


def read(content):
    content = content if isinstance(content, bytes) else content.encode()
    return [found for _, found in files.read(io.BytesIO(content))]


def beside(ticket, envelope, name):
    return {envelope: ticket, name: ticket.pop(name)}


EXPORTS = {
    "zendesk": lines(made.zendesk()),
    "zendesk xml": zipped({"a/tickets.xml": made.zendesk_xml(), "a/users.xml": made.USERS_XML}),
    "freshdesk": json.dumps([made.freshdesk()]),
    "freshdesk xml": zipped({"Tickets0.xml": made.freshdesk_xml(), "Users0.xml": made.USERS_XML}),
    "intercom": json.dumps(made.intercom(), indent=1),
    "chatwoot": json.dumps({"data": {"meta": {}, "payload": [made.chatwoot()]}}, indent=1),
    "helpscout": json.dumps({"_embedded": {"conversations": [made.help_scout()]}}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_ticket_arrives_once_and_without_what_was_private(agent, admin, name):
    report = upload_history(admin, agent, EXPORTS[name])
    again = upload_history(admin, agent, EXPORTS[name])

    [ticket] = exported(agent)
    assert said(ticket) == [
        ("user", None, ASKED),
        ("assistant", "human", REPLIED),
        ("user", None, THANKED),
    ]
    assert (ticket["id"], ticket["history"]) == (f"{name.split()[0]}-7", True)
    assert (ticket["originalCreatedAt"], ticket["userToken"]) == (made.OPENED, made.EMAIL)
    assert "secret" not in json.dumps(ticket) + report
    assert "private note" in report
    assert "0 conversations imported" in again
    assert "1 already there" in again


SHAPES = [
    {"tickets": [made.zendesk()], "next_page": None},
    {"count": 1, "results": [made.zendesk()]},
    [{"tickets": [made.zendesk()]}, {"tickets": []}],
    beside(made.zendesk(), "ticket", "comments"),
    made.freshdesk(),
    beside(made.freshdesk(), "ticket", "conversations"),
    {"type": "conversation.list", "conversations": [made.intercom()]},
    made.chatwoot(("incoming", "outgoing", "activity", "template")),
    {"meta": {"contact": {"id": 1}}, "payload": made.chatwoot()["messages"]},
    made.chatwoot() | {"messages": {"payload": made.chatwoot()["messages"]}},
    [made.help_scout()],
    made.help_scout() | {"_embedded": None, "threads": made.help_scout()["_embedded"]["threads"]},
]


@pytest.mark.parametrize("shape", SHAPES)
def test_wrapped_or_bare_on_one_line_or_many(shape):
    compact, spread = json.dumps(shape), json.dumps(shape, indent=2, ensure_ascii=False)

    for content in (compact, spread, spread.encode("utf-16"), zipped({"export.json": compact})):
        [ticket] = read(content)
        assert (ticket.id, [each.text for each in ticket.in_order()]) == (
            "7",
            [ASKED, REPLIED, THANKED],
        )


def test_zendesks_people_are_told_apart():
    comments = [{"author_id": n, "body": "Hi", "public": True} for n in (1, 2, 3, 4)]
    ticket = {"id": 7, "requester_id": 1, "email_cc_ids": [3], "comments": comments}
    users = [{"id": 1, "external_id": "ann"}, {"id": 4, "role": "end-user"}]

    [found] = read(json.dumps({"tickets": [ticket], "users": users}))

    assert [each.by_customer for each in found.said] == [True, False, True, True]
    assert found.customer.external_id == "ann"


@pytest.mark.parametrize(
    ("more", "texts"),
    [
        ({}, ["Hi"]),
        ({"is_public": False}, []),
        ({"submitter_id": 2}, []),
        ({"is_public": True, "requester": {"id": 1, "role": "agent"}}, []),
    ],
)
def test_a_description_alone_is_kept_unless_it_may_be_a_note(more, texts):
    ticket = {"id": 7, "requester_id": 1, "submitter_id": 1, "description": "Hi"}

    assert [each.text for each in read(lines(ticket | more))[0].said] == texts


def test_bad_records_are_named_and_the_rest_arrive(agent, admin):
    notes_only = made.zendesk(4) | {"comments": made.zendesk()["comments"][1:3]}
    content = '{"id": 1, "subject": "secret\n' + lines(
        made.zendesk(2),
        made.zendesk(3) | {"comments": "secret"},
        notes_only,
        made.zendesk(5) | {"status": "deleted"},
        made.zendesk() | {"id": None},
        ["secret"],
        record("live"),
        made.zendesk(9, "A NUL \x00 and half a pair \ud83d"),
    )

    report = upload_history(admin, agent, content)

    assert [each["id"] for each in exported(agent)] == ["zendesk-2", "zendesk-9"]
    assert "secret" not in report
    for line in (
        "Line 1: it is not valid JSON.",
        "Line 3 (ticket 3): its “comments” is not a list.",
        "1 with no public message from a customer",
        "1 spam or deleted",
        "Line 6: it has no usable ID.",
        "Line 7: it is not a ticket of Zendesk",
        "Line 8: it is from Greenroom or Agent Studio.",
    ):
        assert line in report


@pytest.mark.parametrize("first", ["```json", "// Exported on Monday", 'e", "body": "cut off"}'])
def test_json_below_a_stray_line_is_not_taken_for_a_table(first):
    stray, *found = read(f"{first}\n{lines(made.zendesk(1), made.zendesk(2) | {'id': 2.0})}")

    assert (str(stray), [each.id for each in found]) == ("it is not valid JSON", ["1", "2"])


def test_a_table_of_questions_and_answers(agent, admin):
    table = (
        "Our questions\n\nCustomer question;Internal reply;Antwort;Date;Private\n"
        'Où?;secret;"Là,\nbas";24.12.2019;\nOù?;;"Là,\nbas";01/02/2019;no\n'
        ";;Alone;;\nsecret;;secret;;yes\nIs a < b?;;;;\n"
    )

    report = upload_history(admin, agent, table.encode("cp1252"))
    upload_history(admin, agent, table.replace("Private\n", "Private\nNew?;;Yes;;\n"))

    first, second, unanswered, added = exported(agent)
    assert (
        said(first) == said(second) == [("user", None, "Où?"), ("assistant", "human", "Là,\nbas")]
    )
    assert [first["originalCreatedAt"], second["originalCreatedAt"]] == [
        "2019-12-24T00:00:00Z",
        None,
    ]
    assert (said(unanswered), added["title"]) == ([("user", None, "Is a < b?")], "New?")
    assert "Row 6: it has no question." in report
    assert "1 unclear date skipped." in report


@pytest.mark.parametrize(
    ("column", "kept", "left_out"),
    [
        ("Private", ["", "No", "FALSCH", "0", "n"], ["Y", "x", "WAHR", "oui", "internal", "TRUE"]),
        ("Public", ["", "yes", "WAHR", "Y"], ["N", "FALSCH", "private", "0"]),
    ],
)
def test_a_row_that_may_be_private_is_left_out(column, kept, left_out):
    rows = [f"Why?,So.,{cell}\n" for cell in kept + left_out]

    found = read("".join([f"Question,Answer,{column}\n", *rows]))

    assert [bool(each.said) for each in found] == [True] * len(kept) + [False] * len(left_out)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Id,Subject,Status\n1,Hello,open\n", "no column of questions"),
        (made.zendesk_xml()[:-30], "not valid XML at line 3"),
        (EXPORTS["zendesk xml"][:-30], "The archive is incomplete"),
        ("\n", "holds no conversations"),
        (lines(made.zendesk() | {"comments": [{"body": "Hi"}]}), "has a customer's message"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_used_says_why(agent, admin, content, cause):
    assert cause in upload_history(admin, agent, content)
    assert exported(agent) == []


@pytest.mark.parametrize("name", [*EXPORTS, "xml", "csv"])
def test_without_the_tick_a_helpdesks_file_says_what_to_do(agent, admin, name):
    content = (EXPORTS | {"xml": made.zendesk_xml(), "csv": "Question,Answer\nWhy?,So.\n"})[name]

    assert "“History from a helpdesk” ticked, or add --history" in upload(admin, agent, content)
    assert exported(agent) == []


def test_an_entity_in_xml_reads_no_file(tmp_path):
    (other := tmp_path / "other").write_text("secret")
    declared = f'<!DOCTYPE t [<!ENTITY e SYSTEM "{other.as_uri()}">]>\n<tickets '
    content = made.zendesk_xml().replace("<tickets ", declared).replace(THANKED, "Thanks&e;")

    assert [each.text for each in read(content)[0].said] == [ASKED, REPLIED, "Thanks"]


@given(st.dates(date(2002, 1, 1), date(2030, 1, 1)))
def test_a_date_is_read_rightly_or_not_at_all(day):
    for spelling in ("%Y-%m-%d", "%Y/%m/%d 9:05 AM", "%d.%m.%Y", "%b %d, %Y", "%F 10:00:00 UTC"):
        assert tickets.moment(day.strftime(spelling)).date() == day
    for spelling in ("%d/%m/%Y", "%m/%d/%Y 10:00"):
        found = tickets.moment(day.strftime(spelling))
        assert found.date() == day if day.day > 12 or day.day == day.month else found is None


def places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


JUNK = st.sampled_from([None, True, -1, 1e300, "", "<", "x" * 300, [], [[]], [1], {}, {"id": {}}])
MAKERS = [made.zendesk, made.freshdesk, made.intercom, made.chatwoot, made.help_scout]


@given(st.sampled_from(MAKERS), st.data())
def test_no_wrong_value_stops_the_file_or_lets_a_note_through(make, data):
    ticket = json.loads(json.dumps(make()))
    holder, key = data.draw(st.sampled_from([*places(ticket)]))
    holder[key] = junk = data.draw(JUNK)

    *_, neighbour = found = read(lines(ticket, made.zendesk(8)))

    assert neighbour.id == "8"
    if junk is not True:
        assert "secret note" not in str([getattr(each, "said", "") for each in found])
