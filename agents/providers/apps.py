from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate


class ProvidersConfig(AppConfig):
    name = "agents.providers"

    def ready(self) -> None:
        post_migrate.connect(_add_quotes, sender=self)


def _add_quotes(**_: Any) -> None:
    from agents.providers.models import Provider

    Provider.quotes()
