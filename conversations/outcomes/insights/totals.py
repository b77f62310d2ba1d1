"""Adds to the daily totals. Call it inside the transaction that records the event."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from conversations.outcomes.insights.models import Totals
from dashboard.app_settings import days
from dashboard.storage import direct, sql, turn_writes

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


def milliseconds_of(name: str) -> int:
    return round(_STEP ** int(name))


def percentile(waits: Counter[str], share: float) -> int | None:
    passed, wanted = 0, share * waits.total()
    for name in sorted(waits, key=int):
        passed += waits[name]
        if passed >= wanted:
            return milliseconds_of(name)
    return None


def add(
    agent_id: UUID,
    version: int | None,
    source: str,
    moment: datetime,
    waits: Iterable[int] = (),
    backup: str = "",
    **counts: int | Decimal,
) -> None:
    day, agent_id = days.current().day_of(moment), sql.uuid(agent_id)
    named: dict[str, Any] = {
        "agent_id": agent_id,
        "day": day,
        "version": version or 0,
        "source": str(source),
    }
    where = " AND ".join(f"{name} = %s" for name in named)
    if not (row := direct.find(Totals, where, *named.values(), lock=True)):
        row, _ = Totals.objects.select_for_update().get_or_create(**named)
    changes = {name: getattr(row, name) + amount for name, amount in counts.items()}
    changes["waits"] = Counter(row.waits) + Counter(map(bucket, waits))
    if backup:
        changes["backups"] = Counter(row.backups) + Counter([backup])
    turn_writes.update(Totals, row.pk, **changes)
