from typing import Any

from django.conf import settings
from django.core.management import CommandError

from dashboard import environment
from dashboard.language.text import counted
from dashboard.upkeep import rotation
from dashboard.upkeep.commands import GreenroomCommand


class Command(GreenroomCommand):
    help = (
        "Replaces the generated secret key, and encrypts stored credentials with the new one. "
        "If you set GREENROOM_SECRET_KEY, first change it and put the old key in "
        "GREENROOM_OLD_SECRET_KEYS."
    )

    needs_data = True

    @property
    def runs_alone(self) -> bool:  # type: ignore[override]
        """A running server would not know a key that is made here."""
        return not environment.is_set("GREENROOM_SECRET_KEY")

    def handle(self, *args: Any, **options: Any) -> None:
        if self.runs_alone:
            rotation.replace_key_in_file()
        elif not settings.OLD_SECRET_KEYS:
            raise CommandError(
                "First set GREENROOM_SECRET_KEY to the new key, and GREENROOM_OLD_SECRET_KEYS to "
                "the old one."
            )
        credentials = counted(rotation.reseal_everything(), "stored credential")
        self.stdout.write(f"Encrypted {credentials} with the new key. Members must sign in again.")
