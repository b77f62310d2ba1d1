from typing import Any

from celery.beat import PersistentScheduler, ScheduleEntry
from django.db import connection


class Scheduler(PersistentScheduler):
    """Starts scheduled jobs from beat itself. A message to do so would wait for a free worker."""

    def apply_async(self, entry: ScheduleEntry, *args: Any, **options: Any) -> Any:
        # Only a free worker has any use for what this one sends.
        if entry.task == "jobs.revive":
            return super().apply_async(entry, *args, **options)
        try:
            return self.app.tasks[entry.task]()
        finally:
            connection.close()
