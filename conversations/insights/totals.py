"""Adds to the daily totals. Call it inside the transaction that records the event."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from conversations.insights.models import Totals
from conversations.models import Conversation
from dashboard.app_settings import days

COUNTS = (
    "conversations",
    "answers",
    "tokens",
    "cost",
    "unpriced",
    "errors",
    "cache_hits",
    "refused",
    "up",
    "down",
    "confirmed",
    "assumed",
    "unresolved",
    "handed_over",
)
_STEP = 1.1


def bucket(milliseconds: int) -> str:
    """Each bucket is a tenth wider than the last, so a percentile is right within 5%."""
    return str(round(math.log(max(milliseconds, 1), _STEP)))


def percentile(waits: Counter[str], share: float) -> int | None:
    passed = 0
    for name in sorted(waits, key=int):
        passed += waits[name]
        if passed >= share * waits.total():
            return round(_STEP ** int(name))
    return None


def add(
    agent_id: UUID,
    version: int | None,
    source: str,
    moment: datetime,
    waits: Iterable[int] = (),
    **counts: int | Decimal,
) -> None:
    day = days.current().day_of(moment)
    _add_on(agent_id, day, version or 0, source, waits, counts)


def count_conversations(conversations: Iterable[Conversation]) -> None:
    """For those that no turn began here."""
    calendar = days.current()
    rows = Counter(
        (each.agent_id, each.version or 0, each.source, calendar.day_of(each.created_at))
        for each in conversations
    )
    # In one order, so that two imports cannot each hold a row that the other waits for.
    for (agent_id, version, source, day), count in sorted(rows.items()):
        _add_on(agent_id, day, version, source, (), {"conversations": count})


def _add_on(
    agent_id: UUID,
    day: date,
    version: int,
    source: str,
    waits: Iterable[int],
    counts: dict[str, int | Decimal],
) -> None:
    row, _ = Totals.objects.select_for_update().get_or_create(
        agent_id=agent_id, day=day, version=version, source=source
    )
    for name, amount in counts.items():
        setattr(row, name, getattr(row, name) + amount)
    row.waits = Counter(row.waits) + Counter(map(bucket, waits))
    row.save(update_fields=[*counts, "waits"])
