from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from dashboard import environment
from dashboard.upkeep import backups
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = "Copies the SQLite database, the secret key and stored files into FILE, while serving."
    # A backup before an upgrade must hold the data as it was.
    migrates = False
    needs_data = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        backups.write(file)
        if environment.is_set("GREENROOM_SECRET_KEY"):
            advice = "It does not hold GREENROOM_SECRET_KEY, so keep that too."
        else:
            advice = "It holds conversations and the secret key, so keep it private."
        self.stdout.write(f"Backed up to {file}. {advice}")
