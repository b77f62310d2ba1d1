from typing import Any

from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from agents.releases import publishing
from agents.releases.models import Trial
from conversations.outcomes.trials.comparing import Comparison
from conversations.records.exports.shapes import timestamp
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import operation
from dashboard.errors import NotFound


def _latest(agent_id: str) -> Trial:
    if (trial := find_agent(agent_id).trials.first()) is None:
        raise NotFound("This agent has had no trial. Publish with a share to start one.")
    return trial


def _shape(trial: Trial) -> dict[str, Any]:
    comparison = Comparison(trial)

    def side(name: str) -> dict[str, Any]:
        figures = {
            row.measure.key: getattr(row, name).total if row.is_rate else getattr(row, name).mean
            for row in comparison.rows
        }
        version = getattr(trial, name).number
        known = comparison.knows_unjudged
        return {
            "version": version,
            "conversations": comparison.conversations[name],
            "pending": comparison.pending[name] if known else None,
            "unread": comparison.unread[name] if known else None,
            **figures,
        }

    return {
        "state": trial.state,
        "share": trial.share,
        "startedAt": timestamp(trial.started_at),
        "endedAt": trial.ended_at and timestamp(trial.ended_at),
        "verdict": comparison.verdict,
        "conversationsNeeded": comparison.still_needed,
        "live": side("live"),
        "candidate": side("candidate"),
        "differences": {
            row.measure.key: row.interval and {"low": row.interval.low, "high": row.interval.high}
            for row in comparison.rows
        },
    }


class TrialView(APIView):
    @operation("getTrial", Acl.SETTINGS, {200: OpenApiTypes.OBJECT})
    def get(self, request: Request, agent_id: str) -> Response:
        """Read the latest trial, with both sides' figures"""
        return Response(_shape(_latest(agent_id)))

    @operation("stopTrial", Acl.EDIT_SETTINGS, {204: None})
    def delete(self, request: Request, agent_id: str) -> Response:
        """Stop the trial, so that everyone gets the live version"""
        publishing.stop_trial(_latest(agent_id), actor=caller_of(request).name)
        return Response(status=204)


class Promote(APIView):
    @operation("promoteTrial", Acl.EDIT_SETTINGS, {200: OpenApiTypes.OBJECT})
    def post(self, request: Request, agent_id: str) -> Response:
        """Make the trial's candidate live for everyone"""
        publishing.set_share(_latest(agent_id), publishing.EVERYONE, actor=caller_of(request).name)
        return Response(_shape(_latest(agent_id)))
