"""Kept statements read and write what the ORM would."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from django.apps import apps
from django.db import connection, transaction
from django.db.models import F
from django.utils import timezone

from agents.config.schema import Budget
from agents.drafts import readiness
from agents.models import Agent
from agents.providers.models import Provider
from conversations.models import Conversation, Feedback, Message
from conversations.outcomes.insights import budgets, totals
from conversations.outcomes.insights.models import Totals
from conversations.records import summaries, transcripts
from conversations.records.exports import formats, shapes
from dashboard.app_settings import retention
from dashboard.app_settings.models import AppSettings
from dashboard.storage import cascade, direct, tables, turn_writes
from tests.support.inbox import run_jobs


def fields(row):
    return {field.name: getattr(row, field.attname) for field in row._meta.concrete_fields}


def test_rows_come_back_as_the_orm_has_them(db):
    conversation = Conversation.objects.create(agent=Agent.objects.create(name="A"))
    written = [
        Message(conversation=conversation, parts=[{"猫%s": n}], cost=Decimal("0.1"), cached=True)
        for n in range(100)
    ]

    turn_writes.insert(written)
    turn_writes.update(Message, written[0].pk, model="m", turn_context={"a": "b"}, cost=None)
    vars(written[0]).update(model="m", turn_context={"a": "b"}, cost=None)

    for message in written:
        found = direct.find(Message, "id = %s", message.pk, lock=True)
        assert fields(found) == fields(message) == fields(Message.objects.get(pk=message.pk))
    summaries.refresh(conversation.pk, counted_version=F("message_count") + 1)
    assert fields(direct.find(Conversation, "agent_id = %s", conversation.agent_id)) == fields(
        Conversation.objects.get(message_count=100, counted_version=1)
    )


def test_an_agents_id_may_be_text(db):
    key = str(Agent.objects.create(name="A").pk)
    for _ in range(3):
        totals.add(key, 1, "api", timezone.now(), cost=Decimal("0.1"))

    [usage] = budgets.usage_of_caps(key, Budget(daily_usd=1))

    assert usage.spent == Decimal("0.3")


def typed(row):
    return {name: (type(value), value) for name, value in fields(row).items()}


def test_every_table_reads_as_it_does_through_the_orm(admin, provider):
    admin.submit("/conversations/samples/add/")
    run_jobs()
    Message.objects.filter(role="assistant").update(cost=Decimal("1234.00000007"))

    for model in (Agent, Provider, Conversation, Message, Feedback, Totals):
        rows = model._base_manager.order_by("pk")
        assert [*map(typed, direct.fetch(rows))] == [*map(typed, rows)] != []
        names = tuple(field.attname for field in model._meta.concrete_fields)
        table = tables.select(model, names, f"1 = 1 ORDER BY {model._meta.pk.column}")
        assert repr([*zip(*table.values(), strict=True)]) == repr([*rows.values_list(*names)])


def test_transcripts_and_titled_rows_are_the_orms_to_the_type(admin):
    admin.submit("/conversations/samples/add/")
    rule = retention.current()
    rows = Conversation.objects.titled(rule).order_by("pk")

    conversations = direct.fetch(rows)
    read = transcripts.by_conversation(conversations, rule)

    assert [(typed(c), c.shown_title) for c in conversations] == [
        (typed(c), c.shown_title) for c in rows
    ]
    messages = [message for found in read.values() for message in found]
    assert [*map(typed, messages)] == [*map(typed, Message.objects.order_by("conversation", "pk"))]
    votes = [typed(vote) for each in messages if (vote := transcripts.feedback_on(each))]
    assert votes == [*map(typed, Feedback.objects.order_by("message__conversation", "message"))]
    assert votes


@pytest.mark.parametrize("expiry", ["none", "messages", "content"])
def test_an_export_reads_what_instances_would_give(admin, expiry):
    admin.submit("/conversations/samples/add/")
    Conversation.objects.update(claims={"plan": "gold"}, claims_written_at=timezone.now())
    Feedback.objects.update(notes="Thanks", tags=["kind"])
    asked = Message.objects.filter(role="user")
    asked.update(turn_context={"page": "猫\n"}, unprompted=False)
    if expiry == "messages":
        asked.update(created_at=datetime(2020, 1, 1, tzinfo=UTC))
    elif expiry == "content":
        middle = Message.objects.order_by("created_at")[400].created_at
        AppSettings.objects.update_or_create(pk=1, defaults={"content_expired_before": middle})
    rule = retention.current()
    rows = list(Conversation.objects.visible(rule).titled(rule).order_by("pk"))
    messages = transcripts.by_conversation(rows, rule)

    exported = [json.loads(text) for _, text in formats.records([row.pk for row in rows], "json")]

    expected = [shapes.full(row, messages[row.pk]) for row in rows]
    for each in exported:
        each.pop("actions", None), each.pop("handovers", None)
    assert [*map(json.dumps, exported)] == [*map(json.dumps, expected)]
    assert exported[0]["userClaims"] == {"plan": "gold"}
    notes = {vote["notes"] for each in exported for vote in each["feedback"]}
    assert notes == ({"Thanks", None} if expiry == "content" else {"Thanks"})


@pytest.mark.database_independent
@pytest.mark.parametrize("microsecond", [0, 1, 120_000, 999_999])
def test_a_time_is_spelled_as_python_does(microsecond):
    moment = datetime(2026, 1, 2, 3, 4, 5, microsecond, UTC)

    assert shapes.timestamp(moment) == moment.isoformat().replace("+00:00", "Z")


def test_a_very_deep_value_and_odd_line_ends_are_exported_on_one_line(db):
    conversation = Conversation.objects.create(agent=Agent.objects.create(name="A"))
    for depth in (1, 300):
        values = {"a": json.loads("[" * depth + '"\u2028\x85"' + "]" * depth)}
        Message.objects.all().delete()
        Message.objects.create(
            conversation=conversation, parts=[{"type": "metadata", "values": values}]
        )

        [(_, text)] = formats.records([conversation.pk], "jsonl")

        [line] = text.splitlines()
        assert json.loads(line)["messages"][0]["metadata"] == values


def test_a_cascade_leaves_what_djangos_would(admin):
    admin.submit("/conversations/samples/add/")
    run_jobs()
    going = list(Conversation.objects.values_list("pk", flat=True))[::2]
    ours = list(apps.get_app_config("conversations").get_models())

    def left_by(delete):
        with transaction.atomic():
            delete()
            connection.check_constraints()
            left = {model: list(model._base_manager.order_by("pk").values()) for model in ours}
            transaction.set_rollback(True)
        return left

    after = left_by(lambda: cascade.delete(Conversation, going))

    assert after == left_by(Conversation.objects.filter(pk__in=going).delete)
    assert len(after[Conversation]) == 150
    assert list(cascade.alterations(Conversation)) == [], "A new key needs `cascade.migration`."


def test_a_repeated_turn_reads_its_rows_anew_but_builds_no_version(
    api, provider, model, monkeypatch
):
    agent, built = api.agent(provider, config={"useCache": False}), []
    build = readiness._build
    monkeypatch.setattr(readiness, "_build", lambda *both: built.append(1) or build(*both))
    for _ in range(2):
        agent.ask("Hi")
    assert len(built) == 1

    Provider.objects.filter(pk=provider).update(sealed_key="unreadable")

    assert "cannot be read" in agent.ask("Hi").json()["message"]
