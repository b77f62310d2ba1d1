from pydantic import Field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.drafts import readiness
from agents.drafts.api import AgentSerializer
from agents.finding import find_agent
from agents.models import Agent
from agents.releases import publishing
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import Query, operation
from dashboard.validation import Payload


class PublishQuery(Query):
    override: bool = Field(
        False, description="Publishes although required checks fail. Needs `admin`."
    )


class Release(Payload):
    share: int | None = Field(
        None, ge=1, le=100, description="Under 100, a trial on that percentage of conversations."
    )


class PublishedAgentSerializer(AgentSerializer):
    ignoredSettings = serializers.SerializerMethodField(
        help_text="Settings that are kept but have no effect."
    )

    def get_ignoredSettings(self, agent: Agent) -> list[str]:
        return readiness.ignored_settings(agent)


class Publish(APIView):
    @operation(
        "publishAgent",
        Acl.EDIT_SETTINGS,
        {200: PublishedAgentSerializer},
        query=PublishQuery,
        body=Release,
    )
    def post(
        self,
        request: Request,
        agent_id: str,
        query: PublishQuery,
        body: Release | None = None,
    ) -> Response:
        """Make the draft live, or try it on a share"""
        caller = caller_of(request)
        if query.override:
            caller.require(Acl.ADMIN, "Overriding checks")
        agent = publishing.publish(
            find_agent(agent_id),
            actor=caller.name,
            override=query.override,
            share=(body and body.share) or publishing.EVERYONE,
        )
        return Response(PublishedAgentSerializer(agent).data)


class Unpublish(APIView):
    @operation("unpublishAgent", Acl.EDIT_SETTINGS, {200: AgentSerializer})
    def post(self, request: Request, agent_id: str) -> Response:
        """Stop answering API users"""
        agent = publishing.unpublish(find_agent(agent_id), actor=caller_of(request).name)
        return Response(AgentSerializer(agent).data)
