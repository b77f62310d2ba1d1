from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from dashboard.upkeep import backups
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = "Puts a backup into the data folder. Greenroom must be stopped."
    migrates = False
    runs_alone = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", type=Path)
        parser.add_argument("--replace", action="store_true", help="delete the data that is there")

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        has_its_key = backups.restore(file, replace=replace)
        self.stdout.write(f"Restored {file} into {settings.DATA_DIR}.")
        if not has_its_key:
            self.stderr.write(
                "The backup was made with another GREENROOM_SECRET_KEY. Stored credentials cannot "
                "be read until Greenroom runs with that key."
            )
