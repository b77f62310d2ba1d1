"""Open streams, counted in each process and added up through the database."""

import uuid
from collections import Counter
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Sum
from django.utils import timezone

from conversations.answering.handover import listening
from conversations.answering.turns.models import Load

_PROCESS = uuid.uuid4()
# After so many, a process counts as dead.
MISSED_BEATS = 3
here = Counter[str]()


def _stale() -> datetime:
    return timezone.now() - timedelta(seconds=MISSED_BEATS * settings.PULSE_SECONDS)


def report() -> None:
    """On each beat. An idle process writes nothing."""
    counts = {"answers": here["answers"], "listeners": listening.count()}
    if any(counts.values()):
        Load.objects.update_or_create(
            process=_PROCESS, defaults={**counts, "seen_at": timezone.now()}
        )
    elif here["reported"]:
        Load.objects.filter(process=_PROCESS).delete()
    here["reported"] = any(counts.values())


def everywhere() -> dict[str, int]:
    others = Load.objects.filter(seen_at__gt=_stale()).exclude(process=_PROCESS)
    sums = others.aggregate(answer=Sum("answers", default=0), handover=Sum("listeners", default=0))
    return {
        "answer": sums["answer"] + here["answers"],
        "handover": sums["handover"] + listening.count(),
    }
