from uuid import UUID

from django.conf import settings
from pydantic import ConfigDict, Field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.domains import allow_list
from agents.domains.models import AllowedDomain
from agents.finding import find_agent
from dashboard.access.models import Acl
from dashboard.api.operations import find, operation
from dashboard.validation import Payload


class DomainCreate(Payload):
    domain: str = Field(examples=["*.example.com"])


class DomainsCreate(Payload):
    domains: list[str] = Field(max_length=allow_list.MAX_DOMAINS)


class DomainsDelete(Payload):
    model_config = ConfigDict(strict=False)

    domain_ids: list[UUID] = Field(max_length=allow_list.MAX_DOMAINS)


class DomainSerializer(serializers.Serializer[AllowedDomain]):
    id = serializers.UUIDField()
    appId = serializers.SerializerMethodField()
    agentId = serializers.UUIDField(source="agent_id")
    domain = serializers.CharField()
    createdAt = serializers.DateTimeField(source="created_at")
    updatedAt = serializers.DateTimeField(source="created_at")

    def get_appId(self, domain: AllowedDomain) -> str:
        return settings.APP_ID


class DomainListSerializer(serializers.Serializer[object]):
    domains = DomainSerializer(many=True)


class Domains(APIView):
    @operation("listAgentAllowedDomains", Acl.SETTINGS, {200: DomainListSerializer})
    def get(self, request: Request, agent_id: str) -> Response:
        """List the domains that may call an agent"""
        rows = find_agent(agent_id).allowed_domains.all()
        return Response(DomainListSerializer({"domains": rows}).data)

    @operation(
        "createAgentAllowedDomain", Acl.EDIT_SETTINGS, {201: DomainSerializer}, body=DomainCreate
    )
    def post(self, request: Request, agent_id: str, body: DomainCreate) -> Response:
        """Allow a domain"""
        [row] = allow_list.add(find_agent(agent_id), [body.domain])
        return Response(DomainSerializer(row).data, 201)


class DomainsInBulk(APIView):
    @operation(
        "bulkCreateAllowedDomains",
        Acl.EDIT_SETTINGS,
        {201: DomainListSerializer},
        body=DomainsCreate,
    )
    def post(self, request: Request, agent_id: str, body: DomainsCreate) -> Response:
        """Allow several domains"""
        rows = allow_list.add(find_agent(agent_id), body.domains, "domains")
        return Response(DomainListSerializer({"domains": rows}).data, 201)

    @operation("bulkDeleteAllowedDomains", Acl.EDIT_SETTINGS, {204: None}, body=DomainsDelete)
    def delete(self, request: Request, agent_id: str, body: DomainsDelete) -> Response:
        """Remove several domains, given as `{"domainIds": [...]}`"""
        find_agent(agent_id).allowed_domains.filter(pk__in=body.domain_ids).delete()
        return Response(status=204)


def _domain(agent_id: str, domain_id: str) -> AllowedDomain:
    return find(find_agent(agent_id).allowed_domains.all(), domain_id, "allowed domain")


class OneDomain(APIView):
    @operation("getAllowedDomain", Acl.SETTINGS, {200: DomainSerializer})
    def get(self, request: Request, agent_id: str, domain_id: str) -> Response:
        """Read an allowed domain"""
        return Response(DomainSerializer(_domain(agent_id, domain_id)).data)

    @operation("deleteAllowedDomain", Acl.EDIT_SETTINGS, {204: None})
    def delete(self, request: Request, agent_id: str, domain_id: str) -> Response:
        """Remove an allowed domain; with none left, every website may call the agent"""
        _domain(agent_id, domain_id).delete()
        return Response(status=204)
