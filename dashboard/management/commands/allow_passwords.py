from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from dashboard.audit import log
from dashboard.members import Member
from dashboard.sign_in import second_factor
from dashboard.sign_in.models import SignInRules
from dashboard.upkeep.commands import ACTOR, GreenroomCommand


class Command(GreenroomCommand):
    help = "Turns password sign-in back on. `greenroom reset-password` then gives a member one."
    needs_data = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--without-second-factor",
            metavar="EMAIL",
            help="also removes this member's second factor",
        )

    def handle(self, *args: Any, without_second_factor: str | None, **options: Any) -> None:
        if without_second_factor:
            member = Member.objects.filter(email=without_second_factor.strip().lower()).first()
            if member is None:
                raise CommandError(f"No member has the address {without_second_factor}.")
            second_factor.remove(member, actor=ACTOR)
        if SignInRules.objects.filter(passwords_off=True).update(passwords_off=False):
            log.record(ACTOR, log.Action.SIGN_IN_CHANGED, "turned passwords back on")
        self.stdout.write("Members can sign in with a password.")
