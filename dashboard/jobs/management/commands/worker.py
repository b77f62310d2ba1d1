from argparse import ArgumentParser
from typing import Any

from dashboard.jobs.management.broker import start_celery
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = "Runs a Celery worker. It needs CELERY_BROKER_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--concurrency", type=int, default=2, help="jobs at once, besides erasure"
        )

    def handle(self, *args: Any, concurrency: int, **options: Any) -> None:
        start_celery(
            "worker", f"--concurrency={concurrency}", "--without-mingle", "--without-gossip"
        )
