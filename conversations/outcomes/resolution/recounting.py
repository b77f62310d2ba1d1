"""Keeps an import from counting again what the totals still hold of deleted conversations."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Q, QuerySet, Sum

from conversations.models import Conversation, Feedback, Resolution, Traffic
from conversations.outcomes.insights.models import Totals
from dashboard.app_settings import days, retention
from dashboard.storage.batches import streamed

_COUNTS = ("conversations", "up", "down", *Resolution.values)
# By day and version.
_Counts = dict[tuple[date, int], Counter[str]]


def drop_deleted_imports(agent_id: UUID) -> None:
    """Nothing tells which were deleted, so all of them leave the totals. Days past retention stay."""
    first_day = days.current().day_of(retention.current().cutoff)
    rows = Totals.objects.filter(agent=agent_id, source=Traffic.IMPORT, day__gte=first_day)
    stored = _stored(agent_id, Traffic.IMPORT).filter(
        created_at__gte=days.current().start_of(first_day)
    )
    if rows.aggregate(all=Sum("conversations", default=0))["all"] <= stored.count():
        return
    with transaction.atomic():
        held = list(rows.select_for_update().order_by("version", "day"))
        counts = _counted(_stored(agent_id, Traffic.IMPORT))
        for row in held:
            for name in _COUNTS:
                setattr(row, name, counts[row.day, row.version][name])
        Totals.objects.bulk_update(held, _COUNTS, batch_size=100)


def take_from_live(agent_id: UUID, restored: Iterable[Conversation]) -> None:
    """For conversations that were exported from this agent, deleted, and are now counted as imports.

    Call it in the transaction that stores them. It takes nothing that a stored conversation accounts for.
    """
    back = _counted(Conversation.objects.filter(pk__in=[each.pk for each in restored]))
    if not back:
        return
    calendar, their_days = days.current(), {day for day, _ in back}
    rows = Totals.objects.filter(agent=agent_id, source=Traffic.LIVE, day__in=their_days)
    if not (held := list(rows.select_for_update().order_by("version", "day"))):
        return
    # The day before, too, for a vote on an answer that came after midnight.
    begun = [
        Q(created_at__range=(calendar.start_of(day - timedelta(days=1)), calendar.end_of(day)))
        for day in their_days
    ]
    still_live = _counted(_stored(agent_id, Traffic.LIVE).filter(Q(*begun, _connector=Q.OR)))
    for row in held:
        for name in _COUNTS:
            gone = max(0, getattr(row, name) - still_live[row.day, row.version][name])
            setattr(row, name, getattr(row, name) - min(gone, back[row.day, row.version][name]))
    Totals.objects.bulk_update(held, _COUNTS, batch_size=100)


def _stored(agent_id: UUID, source: Traffic) -> QuerySet[Conversation]:
    return Conversation.objects.filter(agent=agent_id, source=source, deleted_at=None)


def _counted(conversations: QuerySet[Conversation]) -> _Counts:
    """What these would add to the totals."""
    calendar = days.current()
    counts: _Counts = defaultdict(Counter)
    with streamed(conversations.values_list("created_at", "version", "resolution")) as rows:
        for began, version, resolution in rows:
            counts[calendar.day_of(began), version or 0].update(["conversations", resolution or ""])
    votes = Feedback.objects.filter(message__conversation__in=conversations)
    with streamed(votes.values_list("message__created_at", "message__version", "vote")) as given:
        for answered, version, vote in given:
            counts[calendar.day_of(answered), version or 0]["up" if vote else "down"] += 1
    return counts
