from collections.abc import Collection
from typing import Annotated, Any

from pydantic import Field, model_validator
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from agents.secret_keys import keys
from agents.secret_keys.models import SecretKey
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import find, operation
from dashboard.api.pagination import PageQuery, page_of, paginate
from dashboard.errors import Invalid, NotFound
from dashboard.validation import Name, Payload


class SecretKeyPatch(Payload):
    name: Name | None = None
    agent_ids: Annotated[list[str], Field(max_length=200)] | None = Field(
        None, description="Empty means every agent."
    )

    @model_validator(mode="before")
    @classmethod
    def _no_limit_is_overlooked(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if "agent" in name.lower() and name != "agentIds" and given[name]:
                raise ValueError(f"`{name[:40]}` would not limit the key. Send `agentIds`")
        return given

    def agents(self, on_the_key: Collection[str] = ()) -> list[str]:
        """An ID that is on the key may stay there after its agent is deleted."""
        given = dict.fromkeys(self.agent_ids or [])
        try:
            return [pk if pk in on_the_key else str(find_agent(pk).pk) for pk in given]
        except NotFound as missing:
            raise Invalid.field("agentIds", message=missing.message) from None


class SecretKeyCreate(SecretKeyPatch):
    name: Name


class SecretKeySerializer(serializers.Serializer[SecretKey]):
    id = serializers.UUIDField()
    name = serializers.CharField()
    value = serializers.SerializerMethodField(
        "shown_value", help_text="Masked without the `admin` ACL."
    )
    agentIds = serializers.ListField(source="agent_ids", child=serializers.CharField())
    isDefault = serializers.BooleanField(default=False)
    expiresAt = serializers.DateTimeField(source="expires_at", allow_null=True)
    createdAt = serializers.DateTimeField(source="created_at")
    updatedAt = serializers.DateTimeField(source="updated_at")
    lastUsedAt = serializers.DateTimeField(source="last_used_at", allow_null=True)

    def shown_value(self, key: SecretKey) -> str:
        # Whoever holds the value can sign in as any end user.
        return key.value if Acl.ADMIN in caller_of(self.context["request"]).acl else key.hint


def _key(pk: str) -> SecretKey:
    return find(keys.in_force(), pk, "secret key")


def _reply(request: Request, key: SecretKey, status: int = 200) -> Response:
    return Response(SecretKeySerializer(key, context={"request": request}).data, status)


class SecretKeys(APIView):
    @operation("listSecretKeys", Acl.SETTINGS, {200: page_of(SecretKeySerializer)}, query=PageQuery)
    def get(self, request: Request, query: PageQuery) -> Response:
        """List the keys that sign user tokens"""
        return paginate(keys.in_force(), query, SecretKeySerializer, {"request": request})

    @operation("createSecretKey", Acl.ADMIN, {201: SecretKeySerializer}, body=SecretKeyCreate)
    def post(self, request: Request, body: SecretKeyCreate) -> Response:
        """Create a secret key"""
        key = keys.create(body.name, body.agents(), actor=caller_of(request).name)
        return _reply(request, key, 201)


class OneSecretKey(APIView):
    @operation("getSecretKey", Acl.SETTINGS, {200: SecretKeySerializer})
    def get(self, request: Request, secret_key_id: str) -> Response:
        """Read a secret key"""
        return _reply(request, _key(secret_key_id))

    @operation("updateSecretKey", Acl.ADMIN, {200: SecretKeySerializer}, body=SecretKeyPatch)
    def patch(self, request: Request, secret_key_id: str, body: SecretKeyPatch) -> Response:
        """Rename a secret key, or change its agents"""
        key = _key(secret_key_id)
        agents = key.agent_ids if body.agent_ids is None else body.agents(key.agent_ids)
        keys.change(key, body.name or key.name, agents, actor=caller_of(request).name)
        return _reply(request, key)

    @operation("deleteSecretKey", Acl.ADMIN, {204: None})
    def delete(self, request: Request, secret_key_id: str) -> Response:
        """Revoke a secret key, and with it every token that it signed"""
        keys.revoke(_key(secret_key_id), actor=caller_of(request).name)
        return Response(status=204)


class RotateSecretKey(APIView):
    @operation("rotateSecretKey", Acl.ADMIN, {201: SecretKeySerializer})
    def post(self, request: Request, secret_key_id: str) -> Response:
        """Replace a secret key; the old one works for another 24 hours"""
        successor = keys.rotate(_key(secret_key_id), actor=caller_of(request).name)
        return _reply(request, successor, 201)
