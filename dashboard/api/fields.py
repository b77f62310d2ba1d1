from typing import Any

from rest_framework import serializers


class OptionalText(serializers.CharField):
    """Empty text is stored as "" and sent as null."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, **options)

    def get_attribute(self, instance: Any) -> Any:
        return super().get_attribute(instance) or None
