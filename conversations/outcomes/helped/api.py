from datetime import timedelta

from django.db.models import Count, Q
from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from typing_extensions import TypedDict

from agents.finding import find_agent
from agents.models import Agent
from conversations.models import UNHELPED
from conversations.outcomes.helped import drawing, estimating, sample
from dashboard.access.models import Acl
from dashboard.api.authentication import USER_TOKEN_HEADER
from dashboard.api.operations import Query, described, operation
from dashboard.app_settings import days
from dashboard.errors import Forbidden
from dashboard.validation import Payload


class DrawRequest(Payload):
    size: int = Field(estimating.ROUND, ge=1, le=drawing.MOST_AT_ONCE)


class DrawnShape(TypedDict):
    conversationId: str


class DrawShape(TypedDict):
    data: list[DrawnShape]


class HelpedQuery(Query):
    days: int = Field(30, ge=1, le=90, description="Today and the days before it.")


class HelpedShape(TypedDict):
    conversations: int
    inferred: float | None
    checked: int
    estimate: float | None
    low: float | None
    high: float | None


def _agent(request: Request, agent_id: str) -> Agent:
    if USER_TOKEN_HEADER in request.headers:
        raise Forbidden("Spot checks are of every user's conversations. Send no user token.")
    return find_agent(agent_id)


class SpotChecks(APIView):
    @operation("drawSpotChecks", Acl.LOGS, {200: described(DrawShape)}, body=DrawRequest)
    def post(self, request: Request, agent_id: str, body: DrawRequest) -> Response:
        """Draw finished conversations of the last 30 days at random. Give verdicts in this order."""
        drawn = drawing.draw(_agent(request, agent_id), body.size)
        return Response({"data": [{"conversationId": each.external_id} for each in drawn]})


class Helped(APIView):
    @operation("getHelped", Acl.LOGS, {200: described(HelpedShape)}, query=HelpedQuery)
    def get(self, request: Request, agent_id: str, query: HelpedQuery) -> Response:
        """Read the share of users who were helped, with its 95% range"""
        agent, calendar = _agent(request, agent_id), days.current()
        since = calendar.start_of(calendar.today() - timedelta(days=query.days - 1))
        counts = (sample.finished(agent).filter(created_at__gte=since)).aggregate(
            all=Count("pk"),
            known=Count("resolution"),
            unhelped=Count("pk", filter=Q(resolution__in=UNHELPED)),
        )
        found = estimating.estimate(agent, since)
        shape: HelpedShape = {
            "conversations": counts["all"],
            "inferred": 1 - counts["unhelped"] / counts["known"] if counts["known"] else None,
            "checked": found.checked,
            "estimate": found.range.share if found.range else None,
            "low": found.range.low if found.range else None,
            "high": found.range.high if found.range else None,
        }
        return Response(shape)
