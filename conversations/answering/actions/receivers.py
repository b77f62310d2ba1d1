from typing import Any

from django.db import connection
from django.dispatch import receiver
from django.utils import timezone

from conversations.answering.actions import states
from conversations.answering.actions.models import TOTAL_OVER, Action, State, Tally
from conversations.records.privacy import sweep
from dashboard.app_settings import retention
from dashboard.app_settings.retention import Retention
from dashboard.jobs.models import Job
from dashboard.upkeep import commands


@receiver(commands.serving)
def _lapse_after_restart(**_: Any) -> None:
    # With PostgreSQL, other servers may be sending, and only time tells.
    if connection.vendor == "sqlite":
        states.lapse(sent_before=timezone.now())


@receiver(sweep.emptying)
def _empty_for_privacy_mode(job: Job, retention: Retention, **_: Any) -> None:
    """The record must still stop a repeat, and tell a user that nobody will approve what waited."""
    worded = Action.objects.filter(written_at__lte=retention.content_cutoff)
    for action in worded.filter(state=State.WAITING):
        states.end_unsent(action, State.EXPIRED)
    keys = worded.exclude(state=State.WAITING).order_by().values("pk")[: sweep.BATCH]
    batch = Action.objects.filter(pk__in=keys)
    while batch.update(input=None, result=None, lookups=[], sealed_exact="", written_at=None):
        job.checkpoint()


@receiver(sweep.tidying)
def _remove_lapsed(**_: Any) -> None:
    yesterday = timezone.now() - TOTAL_OVER
    Tally.objects.filter(created_at__lt=yesterday).delete()
    # Those of privacy mode, which retention's date for words does not reach.
    wordless = Action.objects.filter(written_at=None)
    wordless.filter(created_at__lte=retention.current().cutoff).delete()
    wordless.filter(created_at__lt=yesterday, marks__has_key="whole").update(occasion="", marks={})
