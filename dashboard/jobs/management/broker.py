from contextlib import nullcontext

from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from dashboard.celery import app
from dashboard.jobs.management.reserve import in_reserve


def start_celery(*arguments: str) -> None:
    if not settings.CELERY_BROKER_URL:
        raise CommandError(
            "Set CELERY_BROKER_URL first. Without it, `greenroom serve` runs the jobs."
        )
    connection.close()
    # Workers are forked, and must not share the pool that checked the migrations.
    if connection.vendor == "postgresql":
        connection.close_pool()  # type: ignore[attr-defined]
    with in_reserve() if "worker" in arguments else nullcontext():
        app.start(list(arguments))
