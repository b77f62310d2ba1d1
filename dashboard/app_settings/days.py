"""Which day a moment belongs to, for totals and budgets.

A change of zone never moves a moment that has passed to another day, and never ends today early.
So what was added to a day is taken back from the same one, and no budget starts afresh.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from django.db import transaction
from django.utils import timezone

from dashboard.app_settings.models import AppSettings
from dashboard.audit import log

_DAY = timedelta(days=1)
_EVER = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Era:
    """Days follow `zone` from `first_day`, which begins at `since`."""

    zone: str
    first_day: date = date.min
    since: datetime = _EVER

    def stored(self) -> list[str]:
        return [self.zone, self.first_day.isoformat(), self.since.isoformat()]


@dataclass(frozen=True)
class Calendar:
    eras: tuple[Era, ...] = (Era("UTC"),)

    @classmethod
    def of(cls, stored: list[list[str]] | None) -> "Calendar":
        eras = tuple(
            Era(zone, date.fromisoformat(day), datetime.fromisoformat(since))
            for zone, day, since in stored or []
        )
        return cls(eras) if eras else cls()

    @property
    def zone(self) -> str:
        return self.eras[-1].zone

    def today(self) -> date:
        return self.day_of(timezone.now())

    def day_of(self, moment: datetime) -> date:
        last = date.max
        for era in reversed(self.eras):
            if era.since <= moment:
                break
            last = era.first_day - _DAY
        return min(moment.astimezone(ZoneInfo(era.zone)).date(), last)

    def start_of(self, day: date) -> datetime:
        era = next(era for era in reversed(self.eras) if era.first_day <= day)
        return max(_midnight(day, era.zone), era.since)

    def end_of(self, day: date) -> datetime:
        """The first moment that no longer belongs to it."""
        return self.start_of(day + _DAY)

    def changed_to(self, zone: str, now: datetime) -> "Calendar":
        tomorrow = self.day_of(now) + _DAY
        # An earlier change of today's has not begun, and is replaced.
        begun = Calendar(tuple(era for era in self.eras if era.since <= now))
        since = max(now, begun.start_of(tomorrow), _midnight(tomorrow, zone))
        return Calendar((*begun.eras, Era(zone, tomorrow, since)))


def _midnight(day: date, zone: str) -> datetime:
    return datetime.combine(day, time.min, ZoneInfo(zone)).astimezone(UTC)


def current() -> Calendar:
    return Calendar.of(AppSettings.current().zones)


@transaction.atomic
def change(zone: str, *, actor: str, anything_counted: bool) -> None:
    """While nothing is counted, past days follow the zone too, for what is imported later."""
    row, _ = AppSettings.objects.select_for_update().get_or_create(pk=1)
    before = Calendar.of(row.zones)
    if zone == before.zone:
        return
    after = before.changed_to(zone, timezone.now()) if anything_counted else Calendar((Era(zone),))
    row.zones = [era.stored() for era in after.eras]
    row.save(update_fields=["zones"])
    log.record(actor, log.Action.TIME_ZONE_CHANGED, f"from {before.zone} to {zone}")
