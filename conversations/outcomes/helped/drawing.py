"""Draws conversations for spot checks."""

import math
import random
from datetime import timedelta

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils import timezone

from agents.models import Agent
from conversations.models import QUIET, Conversation
from conversations.outcomes.helped import sample
from conversations.outcomes.helped.models import Draw, SpotCheck
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict
from dashboard.storage.batches import ids_of

DAYS = 30
MOST_AT_ONCE = 1000


def draw(agent: Agent | None, size: int) -> list[Conversation]:
    """No conversation is drawn twice, so there may be fewer than `size`.

    Those that are newer than every earlier draw go first, until they are checked as closely as the rest.
    """
    retention, now = retention_settings.current(), timezone.now()
    if retention.private:
        raise Conflict("Privacy mode keeps no text, so there is nothing for a spot check to read.")
    frame = Draw(
        agent=agent,
        since=max(now - timedelta(days=DAYS), retention.content_cutoff),
        until=now - QUIET,
        newest=Conversation.objects.aggregate(pk=Max("pk", default=0))["pk"],
    )
    rows = sample.finished(agent).filter(frame.window)
    frame.in_window = rows.count()
    earlier = sample.Sample(agent, frame.since)
    undrawn, drawn = rows.filter(spot_check=None), []
    if checked := len(earlier.checks()):
        new = undrawn.exclude(sample.in_any(earlier.reached))
        count = new.count()
        due = min(size, math.ceil(count * checked / max(frame.in_window - count, 1)))
        drawn = _draw(frame, new, due, besides=[each.pk for each in earlier.reached])
    return drawn + _draw(frame, undrawn, size - len(drawn), besides=[])


def _draw(
    frame: Draw, rows: QuerySet[Conversation], size: int, besides: list[int]
) -> list[Conversation]:
    pool = ids_of(rows) if size else []
    if not (keys := random.sample(pool, min(size, len(pool)))):
        return []
    with transaction.atomic():
        # An erasure or another draw may have taken some meanwhile.
        held = Conversation.objects.filter(deleted_at=None).select_for_update(no_key=True)
        found = {each.pk: each for each in held.filter(pk__in=keys).order_by("pk")}
        for pk in SpotCheck.objects.filter(conversation__in=keys).values_list(
            "conversation", flat=True
        ):
            found.pop(pk, None)
        drawn = [found[pk] for pk in keys if pk in found]
        frame.pk, frame.besides, frame.pool, frame.size = None, besides, len(pool), len(drawn)
        frame.save(force_insert=True)
        SpotCheck.objects.bulk_create(
            SpotCheck(draw=frame, conversation=each, position=position)
            for position, each in enumerate(drawn, 1)
        )
    return drawn
