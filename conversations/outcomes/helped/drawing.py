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
from dashboard.storage import sql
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
    drawn, waiting = [], earlier.waiting()
    if checked := len(earlier.checks()):
        covering = earlier.covering()
        new = rows.exclude(sample.in_any(covering))
        count = new.count()
        due = min(size, math.ceil(count * checked / max(frame.in_window - count, 1)))
        drawn = _draw(frame, new, due, waiting, besides=[each.pk for each in covering])
    return drawn + _draw(frame, rows, size - len(drawn), waiting, besides=[])


def _draw(
    frame: Draw, rows: QuerySet[Conversation], size: int, waiting: list[int], besides: list[int]
) -> list[Conversation]:
    undrawn = ids_of(rows.filter(spot_check=None)) if size else []
    if not (keys := random.sample(undrawn, min(size, len(undrawn)))):
        return []
    # Those that wait cannot be drawn again, but these stand for them too.
    pool = len(undrawn) + rows.filter(pk__in=sql.among(waiting)).count()
    with transaction.atomic():
        # An erasure or another draw may have taken some meanwhile.
        held = Conversation.objects.filter(deleted_at=None).select_for_update(no_key=True)
        found = {each.pk: each for each in held.filter(pk__in=keys).order_by("pk")}
        for pk in SpotCheck.objects.filter(conversation__in=keys).values_list(
            "conversation", flat=True
        ):
            found.pop(pk, None)
        drawn = [found[pk] for pk in keys if pk in found]
        frame.pk, frame.besides, frame.pool = None, besides, pool
        frame.save(force_insert=True)
        SpotCheck.objects.bulk_create(
            SpotCheck(
                draw=frame, conversation=each, position=position, had_verdict=bool(each.correction)
            )
            for position, each in enumerate(drawn, 1)
        )
    return drawn
