from typing import Any

from django.conf import settings

from dashboard.jobs.management.broker import start_celery
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = "Runs Celery's schedule: the hourly sweep, and reviving lost jobs. Run one."

    def handle(self, *args: Any, **options: Any) -> None:
        start_celery(
            "beat",
            f"--schedule={settings.DATA_DIR / 'beat-schedule'}",
            "--scheduler=dashboard.jobs.management.schedule:Scheduler",
        )
