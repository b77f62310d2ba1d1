from argparse import ArgumentParser
from typing import Any

from dashboard.access import api_keys
from dashboard.access.models import Acl
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Makes an API key and prints it. It cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--acl", required=True, help=f"any of {','.join(Acl.values)}")

    def handle(self, *args: Any, name: str, acl: str, **options: Any) -> None:
        self.stdout.write(api_keys.create(name, acl.replace(",", " ").split(), actor=ACTOR))
