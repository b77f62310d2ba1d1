"""How long conversations are kept. Reads and writes both ask here, on every request."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from dashboard.app_settings.models import AppSettings
from dashboard.audit import log

CHOICES = (0, 30, 60, 90)
METADATA_DAYS = 30
_NEVER = datetime(1970, 1, 1, tzinfo=UTC)
_ALWAYS = datetime(9000, 1, 1, tzinfo=UTC)

changed = Signal()


@dataclass(frozen=True)
class Retention:
    days: int
    # Whatever was written up to here is gone, whether or not the sweep has run.
    cutoff: datetime
    # Up to here its words are gone, though its times and counts may remain.
    content_cutoff: datetime

    @property
    def private(self) -> bool:
        return self.days == 0

    def expiry_of(self, written_at: datetime) -> datetime:
        return written_at + timedelta(days=self.days)

    def keeps_content(self, written_at: datetime | None) -> bool:
        return written_at is not None and written_at > self.content_cutoff


KEEPING_ALL = Retention(max(CHOICES), _NEVER, _NEVER)


def _of(row: AppSettings, days: int) -> Retention:
    cutoff = timezone.now() - timedelta(days=days or METADATA_DAYS)
    cutoff = max(cutoff, row.expired_before or _NEVER)
    content_cutoff = max(cutoff, row.content_expired_before or _NEVER) if days else _ALWAYS
    return Retention(days, cutoff, content_cutoff)


def current() -> Retention:
    row = AppSettings.current()
    return _of(row, row.retention_days)


def if_set_to(days: int) -> Retention:
    return _of(AppSettings.current(), days)


def if_caught_up() -> Retention | None:
    """Today's setting alone. None while what an earlier setting let expire has yet to be swept."""
    row = AppSettings.current()
    today = _of(AppSettings(), row.retention_days)
    marks = filter(None, [row.expired_before, row.content_expired_before])
    return today if all(mark <= today.cutoff for mark in marks) else None


@contextmanager
def applying() -> Iterator[Retention]:
    """For the sweep. Once it has removed what earlier settings let expire, they are forgotten."""
    row = AppSettings.current()
    yield _of(row, row.retention_days)
    marks = {name: getattr(row, name) for name in ("expired_before", "content_expired_before")}
    if any(marks.values()):
        # A change that was made meanwhile keeps its marks, for its own sweep.
        AppSettings.objects.filter(**marks).update(**dict.fromkeys(marks))


def describe(days: int) -> str:
    return f"{days} days" if days else "privacy mode"


@transaction.atomic
def change(days: int, *, actor: str) -> None:
    row, _ = AppSettings.objects.select_for_update().get_or_create(pk=1)
    before = _of(row, row.retention_days)
    if days == before.days:
        return
    row.retention_days = days
    row.expired_before = before.cutoff
    if before.private:
        row.content_expired_before = timezone.now()
    row.save()
    log.record(
        actor, log.Action.RETENTION_CHANGED, f"from {describe(before.days)} to {describe(days)}"
    )
    changed.send(AppSettings, actor=actor, shortened=days < before.days)
