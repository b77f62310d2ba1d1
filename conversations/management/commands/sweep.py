from argparse import ArgumentParser
from typing import Any

from django.db import connection

from conversations.records.privacy import sweep
from dashboard.jobs import running
from dashboard.jobs.commands import require_done
from dashboard.language.text import counted
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Applies retention now, finishes pending erasure, and returns when done."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--compact",
            action="store_true",
            help="rewrite the SQLite file whatever its size; writers wait meanwhile",
        )

    def handle(self, *args: Any, compact: bool, **options: Any) -> None:
        job = running.run_here("sweep", sweep.TITLE, actor=ACTOR, asked=True, compact=compact)
        require_done(job)
        self.stdout.write(
            f"Removed {counted(job.data.get('conversations', 0), 'conversation')} and "
            f"{counted(job.data.get('messages', 0), 'expired message')} of others."
        )
        if connection.vendor == "sqlite" and not job.data.get("rewritten"):
            self.stdout.write(
                "The database is too large to rewrite unasked, so its unused space may still hold "
                "fragments. `greenroom sweep --compact` removes them."
            )
