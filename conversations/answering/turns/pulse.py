"""Tells an answer that is still streaming from one whose server died.

Every server touches the rows of its own answers, and marks those that nobody touches. A row that is
marked by mistake, because its server was only slow, is put right when its answer is recorded.
The same beat renews what the answers have reserved of a budget.
"""

import asyncio
import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from weakref import WeakSet

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from agents.engine.events import Ending
from conversations.answering.turns import load
from conversations.answering.turns.load import MISSED_BEATS
from conversations.models import Message, Status
from conversations.outcomes.insights import budgets
from conversations.outcomes.insights.models import Reservation
from conversations.records import summaries
from dashboard.storage.database import in_database

logger = logging.getLogger(__name__)

_ours: set[int] = set()
_reserved: set[int] = set()
_served = WeakSet[asyncio.AbstractEventLoop]()


@contextmanager
def streaming(slot: Message | None, reservation: Reservation | None = None) -> Iterator[None]:
    slots, reservations = ({row.pk} if row else set() for row in (slot, reservation))
    _ours.update(slots)
    _reserved.update(reservations)
    # A job's turns run outside any server, and bring their own pulse.
    alone = asyncio.get_running_loop() not in _served
    own = asyncio.create_task(_beat_on()) if alone and (slot or reservation) else None
    load.here["answers"] += not alone
    try:
        yield
    finally:
        load.here["answers"] -= not alone
        _ours.difference_update(slots)
        _reserved.difference_update(reservations)
        if own:
            own.cancel()


async def keep() -> None:
    _served.add(asyncio.get_running_loop())
    await _beat_on()


async def _beat_on() -> None:
    while True:
        await asyncio.sleep(settings.PULSE_SECONDS)
        try:
            with suppress(OperationalError, InterfaceError):  # requests report an outage
                await in_database(_beat, list(_ours), list(_reserved))
        except Exception:
            logger.exception("Streaming answers could not be looked after")


def _beat(ours: Collection[int], reserved: Collection[int]) -> None:
    load.report()
    if reserved:
        budgets.renew(reserved)
    now, beat = timezone.now(), timedelta(seconds=settings.PULSE_SECONDS)
    if ours:
        with transaction.atomic():
            due = Message.objects.filter(
                pk__in=ours, status=Status.STREAMING, updated_at__lt=now - beat / 2
            )
            # Waiting for one row while holding the others could deadlock with an erasure.
            free = due.select_for_update(skip_locked=True).values("pk")
            Message.objects.filter(pk__in=free).update(updated_at=now)
    settle_abandoned(now - MISSED_BEATS * beat)


def settle_abandoned(before: datetime) -> None:
    abandoned = Message.objects.filter(status=Status.STREAMING, updated_at__lt=before)
    if not abandoned.exists():
        return
    with transaction.atomic():
        conversations = summaries.lock_conversations_of(abandoned)
        abandoned.update(status=Status.INTERRUPTED, ending=Ending.INTERRUPTED)
        for pk in conversations:
            summaries.refresh(pk)
