from argparse import ArgumentParser
from typing import Any

from dashboard.accounts import membership
from dashboard.accounts.management.passwords import ask_password
from dashboard.roles import Role
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Adds a member. The password comes from GREENROOM_PASSWORD or a prompt."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--role", required=True, choices=Role.values)

    def handle(self, *args: Any, email: str, role: str, **options: Any) -> None:
        member = membership.add(
            membership.check_new_email(email), role, ask_password(), actor=ACTOR
        )
        self.stdout.write(f"Added {member.email} as {role}.")
