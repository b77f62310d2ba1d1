from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.dispatch import receiver

from agents.models import Definition
from agents.tools.credentials import with_headers
from dashboard.upkeep import rotation


@receiver(rotation.resealing)
def _reseal_tool_headers(reseal: Callable[[str], str], **_: Any) -> None:
    for model in apps.get_models():
        if issubclass(model, Definition):
            rows = model._base_manager.select_for_update()
            for pk, tools in rows.values_list("pk", "tools"):
                if (resealed := with_headers(tools, reseal)) != tools:
                    rows.filter(pk=pk).update(tools=resealed)
