from datetime import timedelta
from typing import Any

from django.db import connection
from django.dispatch import receiver
from django.utils import timezone

from conversations.answering.turns.models import QUOTA, Load, RateWindow, SpentApproval
from conversations.outcomes.insights.models import USAGE_DAYS, Reservation, TurnUsage
from conversations.records.privacy import sweep
from dashboard.storage.batches import ids_of, in_batches
from dashboard.upkeep import commands


@receiver(commands.serving)
def _settle_after_restart(**_: Any) -> None:
    # With PostgreSQL, other servers may be streaming, and only a missing pulse tells.
    if connection.vendor == "sqlite":
        from conversations.answering.turns import pulse

        pulse.settle_abandoned(timezone.now())
        Reservation.objects.all().delete()


@receiver(sweep.tidying)
def _remove_lapsed(**_: Any) -> None:
    now = timezone.now()
    Reservation.objects.filter(expires_at__lt=now).delete()
    short = RateWindow.objects.exclude(key__startswith=QUOTA)
    short.filter(opened_at__lt=now - timedelta(minutes=5)).delete()
    RateWindow.objects.filter(opened_at__lt=now - timedelta(days=1)).delete()
    Load.objects.filter(seen_at__lt=now - timedelta(hours=1)).delete()
    SpentApproval.objects.filter(created_at__lt=now - timedelta(days=2)).delete()
    # The daily totals hold their sums.
    old = TurnUsage.objects.filter(started_at__lt=now - timedelta(days=USAGE_DAYS))
    for batch in in_batches(ids_of(old), 5000):
        TurnUsage.objects.filter(pk__in=batch).delete()
