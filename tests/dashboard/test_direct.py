"""Kept statements read and write what the ORM would."""

from decimal import Decimal

from django.db.models import F
from django.utils import timezone

from agents.config.schema import Budget
from agents.models import Agent
from conversations import summaries
from conversations.insights import budgets, totals
from conversations.models import Conversation, Message
from dashboard.storage import direct


def fields(row):
    return {field.name: getattr(row, field.attname) for field in row._meta.concrete_fields}


def test_rows_come_back_as_the_orm_has_them(db):
    conversation = Conversation.objects.create(agent=Agent.objects.create(name="A"))
    written = [
        Message(conversation=conversation, parts=[{"猫%s": n}], cost=Decimal("0.1"), cached=True)
        for n in range(100)
    ]

    direct.insert(written)
    direct.update(Message, written[0].pk, model="m", turn_context={"a": "b"}, cost=None)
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

    [standing] = budgets.standings(key, Budget(daily_usd=1))

    assert standing.spent == Decimal("0.3")
