"""Adds to the daily totals. Call it inside the transaction that records the event."""

import math
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from conversations.insights.models import Totals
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
    day = days.current().day_of(moment)
    row, _ = Totals.objects.select_for_update().get_or_create(
        agent_id=agent_id, day=day, version=version or 0, source=source
    )
    for name, amount in counts.items():
        setattr(row, name, getattr(row, name) + amount)
    row.waits = Counter(row.waits) + Counter(map(bucket, waits))
    if backup:
        row.backups = Counter(row.backups) + Counter([backup])
    row.save(update_fields=[*counts, "waits", *["backups"] * bool(backup)])
