from typing import Any

from django.apps import AppConfig
from django.apps import apps as global_apps
from django.apps.registry import Apps
from django.db.models.signals import post_migrate


class ProvidersConfig(AppConfig):
    name = "agents.providers"

    def ready(self) -> None:
        post_migrate.connect(_add_quotes, sender=self)


def _add_quotes(using: str, apps: Apps = global_apps, **_: Any) -> None:
    """`migrate` may have stopped short of today's table, or made none."""
    from agents.providers.models import QUOTES_FIELDS, QUOTES_ID

    try:
        providers = apps.get_model("providers", "Provider").objects.using(using)
    except LookupError:
        return
    providers.get_or_create(pk=QUOTES_ID, defaults=QUOTES_FIELDS)
