from typing import Any

from django.db import connection
from django.dispatch import receiver
from django.utils import timezone

from conversations.turns import pulse
from dashboard.upkeep import commands


@receiver(commands.serving)
def _settle_after_restart(**_: Any) -> None:
    # With PostgreSQL, other servers may be streaming, and only a missing pulse tells.
    if connection.vendor == "sqlite":
        pulse.settle_abandoned(timezone.now())
