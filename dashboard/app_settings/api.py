from typing import Any

from pydantic import Field, field_validator
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import operation
from dashboard.app_settings import retention
from dashboard.validation import Payload


class ConfigurationPatch(Payload):
    max_retention_days: int | None = Field(None, examples=[*retention.CHOICES])

    @field_validator("max_retention_days")
    @classmethod
    def _is_a_choice(cls, days: int | None) -> int | None:
        if days is not None and days not in retention.CHOICES:
            raise ValueError("Retention must be 0, 30, 60 or 90 days")
        return days


class ConfigurationSerializer(serializers.Serializer[Any]):
    maxRetentionDays = serializers.IntegerField(source="days")


class Configuration(APIView):
    @operation("getConfiguration", Acl.LOGS, {200: ConfigurationSerializer})
    def get(self, request: Request) -> Response:
        """Read how long conversations are kept"""
        return Response(ConfigurationSerializer(retention.current()).data)

    @operation(
        "updateConfiguration", Acl.LOGS, {200: ConfigurationSerializer}, body=ConfigurationPatch
    )
    def patch(self, request: Request, body: ConfigurationPatch) -> Response:
        """Set how long conversations are kept"""
        if body.max_retention_days is not None:
            retention.change(body.max_retention_days, actor=caller_of(request).name)
        return Response(ConfigurationSerializer(retention.current()).data)
