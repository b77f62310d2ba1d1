from typing import Any
from uuid import UUID

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.drafts import editing
from agents.drafts.editing import AgentChanges, Prose
from agents.finding import find_agent
from agents.models import Agent
from agents.tools import credentials
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.fields import OptionalText
from dashboard.api.operations import operation
from dashboard.api.pagination import PageQuery, page_of, paginate
from dashboard.validation import Name


class AgentCreate(AgentChanges):
    name: Name
    instructions: Prose


class AgentQuery(PageQuery):
    provider_id: UUID | None = None


class AgentSerializer(serializers.Serializer[Agent]):
    """An agent's draft. `status` is "published" while a version is live."""

    id = serializers.UUIDField()
    name = serializers.CharField()
    description = OptionalText()
    status = serializers.ChoiceField(["draft", "published"])
    providerId = serializers.UUIDField(source="provider_id", allow_null=True)
    model = OptionalText()
    instructions = serializers.CharField(allow_blank=True)
    systemPrompt = OptionalText(source="system_prompt")
    config = serializers.DictField()
    tools = serializers.SerializerMethodField(help_text="Their headers are masked.")
    templateType = OptionalText(source="template_type")
    liveVersion = serializers.IntegerField(source="live_version.number", allow_null=True)
    createdAt = serializers.DateTimeField(source="created_at")
    updatedAt = serializers.DateTimeField(source="updated_at")
    lastUsedAt = serializers.DateTimeField(source="last_used_at", allow_null=True)

    def get_tools(self, agent: Agent) -> list[dict[str, Any]]:
        return credentials.masked(agent.tools)


class Agents(APIView):
    @operation("listAgents", Acl.SETTINGS, {200: page_of(AgentSerializer)}, query=AgentQuery)
    def get(self, request: Request, query: AgentQuery) -> Response:
        """List agents"""
        agents = Agent.objects.select_related("live_version")
        if query.provider_id:
            agents = agents.filter(provider=query.provider_id)
        return paginate(agents, query, AgentSerializer)

    @operation("createAgent", Acl.EDIT_SETTINGS, {201: AgentSerializer}, body=AgentCreate)
    def post(self, request: Request, body: AgentCreate) -> Response:
        """Create an agent, as a draft"""
        caller = caller_of(request)
        agent = editing.create(body, actor=caller.name, by_admin=caller.is_admin)
        return Response(AgentSerializer(agent).data, 201)


class OneAgent(APIView):
    @operation("getAgent", Acl.SETTINGS, {200: AgentSerializer})
    def get(self, request: Request, agent_id: str) -> Response:
        """Read an agent's draft"""
        return Response(AgentSerializer(find_agent(agent_id)).data)

    @operation("updateAgent", Acl.EDIT_SETTINGS, {200: AgentSerializer}, body=AgentChanges)
    def patch(self, request: Request, agent_id: str, body: AgentChanges) -> Response:
        """Change an agent's draft"""
        caller, agent = caller_of(request), find_agent(agent_id)
        agent = editing.update(agent, body, actor=caller.name, by_admin=caller.is_admin)
        return Response(AgentSerializer(agent).data)

    @operation("deleteAgent", Acl.EDIT_SETTINGS, {204: None})
    def delete(self, request: Request, agent_id: str) -> Response:
        """Delete an agent, its versions and its conversations"""
        caller = caller_of(request)
        editing.delete(find_agent(agent_id), actor=caller.name, by_admin=caller.is_admin)
        return Response(status=204)
