"""Gathers changes to the daily totals, so that each row is written once."""

from collections import Counter, defaultdict
from datetime import date, datetime
from uuid import UUID

from conversations.models import Conversation
from conversations.outcomes.insights import totals
from dashboard.app_settings import days


class Tally:
    def __init__(self) -> None:
        self._calendar = days.current()
        self._rows: dict[tuple[UUID, int, str, date], Counter[str]] = defaultdict(Counter)

    def add(self, of: Conversation, version: int | None, moment: datetime, **counts: int) -> None:
        self._row(of, version, self._calendar.day_of(moment)).update(counts)

    def move(self, conversation: Conversation, resolution: str | None) -> None:
        """Gives it this resolution, and takes its count from wherever it was. Store it, too."""
        day, version = conversation.counted_day, conversation.counted_version
        if day and conversation.resolution:
            if (conversation.resolution, version) == (resolution, conversation.version):
                return
            self._row(conversation, version, day)[str(conversation.resolution)] -= 1
        day, version = None, None
        if resolution:
            day, version = self._calendar.day_of(conversation.created_at), conversation.version
            self._row(conversation, version, day)[str(resolution)] += 1
        conversation.resolution = resolution
        conversation.counted_day, conversation.counted_version = day, version

    def save(self) -> None:
        """Call it in the transaction that stores the changes."""
        # In one order, so that two writers cannot each hold a row that the other waits for.
        for (agent_id, version, source, day), counts in sorted(self._rows.items()):
            if any(counts.values()):
                moment = self._calendar.start_of(day)
                totals.add(agent_id, version, source, moment, (), "", **counts)
        self._rows.clear()

    def _row(self, of: Conversation, version: int | None, day: date) -> Counter[str]:
        return self._rows[of.agent_id, version or 0, of.source, day]
