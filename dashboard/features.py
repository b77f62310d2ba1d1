"""Finds what an app's feature folders declare, so that no list of them has to be kept."""

from importlib import import_module
from pathlib import Path

from django.apps import AppConfig


class FeaturesConfig(AppConfig):
    """An app made of features. Their models share its label, and so its migrations."""

    def import_models(self) -> None:
        super().import_models()
        self._import_from_features("models")

    def ready(self) -> None:
        self._import_from_features("tasks")
        self._import_from_features("receivers")

    def _import_from_features(self, module: str) -> None:
        for file in sorted(Path(self.path).glob(f"*/{module}.py")):
            import_module(f"{self.name}.{file.parent.name}.{module}")
