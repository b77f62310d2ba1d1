from argparse import ArgumentParser
from typing import Any

from dashboard.accounts import membership
from dashboard.accounts.management.passwords import ask_password
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Sets a member's password, from GREENROOM_PASSWORD or a prompt, and signs them out."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def handle(self, *args: Any, email: str, **options: Any) -> None:
        membership.reset_password(email, ask_password(), actor=ACTOR)
        self.stdout.write(f"The password of {email} is changed.")
