from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from dashboard.language.text import counted
from dashboard.upkeep import moving
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = "Copies everything from SQLite to the empty PostgreSQL database at DATABASE_URL."
    runs_alone = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file",
            metavar="FILE",
            type=Path,
            nargs="?",
            default=settings.SQLITE_FILE,
            help="the SQLite database, if it is not the one in the data folder",
        )

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        rows = counted(moving.from_sqlite(file), "row")
        self.stdout.write(
            f"Copied {rows} to PostgreSQL. When you have seen it work, delete {file}: "
            "retention and erasure no longer reach it."
        )
