from datetime import UTC, datetime

from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from conversations.records.cache import answer_cache
from dashboard.access.models import Acl
from dashboard.api.operations import Query, operation


class PurgeQuery(Query):
    before: datetime | None = Field(None, description="Only entries made before this day or time.")


class Cache(APIView):
    @operation("invalidateAgentCache", Acl.EDIT_SETTINGS, {204: None}, query=PurgeQuery)
    def delete(self, request: Request, agent_id: str, query: PurgeQuery) -> Response:
        """Forget an agent's cached answers"""
        before = query.before
        if before:
            year = min(max(before.year, 1972), 8000)
            before = before.replace(year=year, tzinfo=before.tzinfo or UTC)
        answer_cache.purge(find_agent(agent_id), before)
        return Response(status=204)
