"""Changing the secret key, and sealing every stored credential with the new one."""

from collections.abc import Callable

from django.apps import apps
from django.conf import settings
from django.db import transaction
from django.dispatch import Signal

from dashboard import environment
from dashboard.storage import compaction
from dashboard.storage.encryption import seal, unseal

# For credentials that are not in a field named `sealed_…`. Sent with `reseal`.
resealing = Signal()


def replace_key_in_file() -> None:
    """The old keys stay behind the new one, so an interruption leaves everything readable."""
    keys = [environment.new_secret(), *settings.SECRET_KEY_FILE.read_text().split()]
    environment.write_secrets(settings.SECRET_KEY_FILE, keys)
    settings.OLD_SECRET_KEYS = [settings.SECRET_KEY, *settings.OLD_SECRET_KEYS]
    settings.SECRET_KEY = keys[0]


def reseal_everything() -> int:
    """Returns how many credentials there are."""
    resealed: dict[str, str] = {}

    def reseal(sealed: str) -> str:
        # Copies stay equal: a draft is compared with its live version, and with its checks' run.
        if sealed not in resealed:
            resealed[sealed] = seal(unseal(sealed))
        return resealed[sealed]

    with transaction.atomic():
        _reseal_fields(reseal)
        resealing.send(None, reseal=reseal)
    compaction.scrub()
    return len(resealed)


def _reseal_fields(reseal: Callable[[str], str]) -> None:
    for model in apps.get_models():
        rows = model._base_manager.select_for_update()
        for name in (f.name for f in model._meta.fields if f.name.startswith("sealed_")):
            for pk, sealed in rows.exclude(**{name: ""}).values_list("pk", name):
                rows.filter(pk=pk).update(**{name: reseal(sealed)})
