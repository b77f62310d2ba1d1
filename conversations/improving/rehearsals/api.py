from typing import Any

from drf_spectacular.types import OpenApiTypes
from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.engine.messages import ChatMessage
from agents.finding import find_agent
from conversations.channels.agent_studio.ai_sdk_request import ClientMessage, CompletionRequest
from conversations.improving.rehearsals import checks, replays
from conversations.improving.rehearsals.expectations import Expectation
from conversations.improving.rehearsals.models import Check, RehearsedTurn
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import find, operation
from dashboard.api.pagination import PageQuery, page_of, paginate_with
from dashboard.app_settings import retention
from dashboard.errors import Invalid
from dashboard.validation import Name, Payload

OBJECT = {"type": "object"}


class CheckPatch(Payload):
    name: Name | None = None
    messages: list[ClientMessage] | None = Field(None, min_length=1, max_length=200)
    expect: list[Expectation] | None = Field(None, min_length=1, max_length=20)

    def apply_to(self, check: Check) -> None:
        check.name = self.name or check.name
        if self.expect:
            check.expect = [each.model_dump() for each in self.expect]
        if self.messages:
            messages = CompletionRequest(messages=self.messages).chat_messages()
            if messages[-1].role != "user":
                raise Invalid.field("messages", message="The last message must be the user's.")
            check.messages = [
                message.model_dump(mode="json", exclude_none=True) for message in messages
            ]
        checks.save(check)


class CheckCreate(CheckPatch):
    name: Name
    messages: list[ClientMessage] = Field(min_length=1, max_length=200)
    expect: list[Expectation] = Field(min_length=1, max_length=20)


def _shape(request: Request, check: Check, turn: RehearsedTurn | None = None) -> dict[str, Any]:
    messages = map(ChatMessage.model_validate, check.messages)
    # One that was copied from a real conversation is that conversation's content.
    readable = not check.is_copied or Acl.LOGS in caller_of(request).acl
    return {
        "id": check.pk,
        "name": check.name if readable else "Copied from a conversation",
        "messages": [{"role": m.role, "content": m.text} for m in messages] if readable else None,
        "expect": check.expect if readable else None,
        "expiresAt": check.dies_at(retention.current()),
        "result": "stale" if turn is None else "failed" if turn.failures else "passed",
        "failures": turn.failures if turn and readable else [],
    }


class Checks(APIView):
    @operation("listChecks", Acl.SETTINGS, {200: page_of(OBJECT)}, query=PageQuery)
    def get(self, request: Request, agent_id: str, query: PageQuery) -> Response:
        """List an agent's checks, with their results for the present draft"""
        agent = find_agent(agent_id)
        results = dict(checks.latest(agent).results)
        return paginate_with(
            checks.of(agent), query, lambda page: [_shape(request, c, results.get(c)) for c in page]
        )

    @operation("createCheck", Acl.EDIT_SETTINGS, {201: OpenApiTypes.OBJECT}, body=CheckCreate)
    def post(self, request: Request, agent_id: str, body: CheckCreate) -> Response:
        """Add a check"""
        check = Check(agent=find_agent(agent_id))
        body.apply_to(check)
        return Response(_shape(request, check), 201)


class RunChecks(APIView):
    @operation("runChecks", Acl.EDIT_SETTINGS, {202: None})
    def post(self, request: Request, agent_id: str) -> Response:
        """Start a run of the checks; the list then shows their results"""
        replays.start(checks.prepare_run(find_agent(agent_id)), actor=caller_of(request).name)
        return Response(status=202)


def _check(agent_id: str, check_id: str) -> Check:
    return find(checks.of(find_agent(agent_id)), check_id, "check")


class OneCheck(APIView):
    @operation("getCheck", Acl.SETTINGS, {200: OpenApiTypes.OBJECT})
    def get(self, request: Request, agent_id: str, check_id: str) -> Response:
        """Read a check"""
        check = _check(agent_id, check_id)
        return Response(_shape(request, check, dict(checks.latest(check.agent).results).get(check)))

    @operation("updateCheck", Acl.EDIT_SETTINGS, {200: OpenApiTypes.OBJECT}, body=CheckPatch)
    def patch(self, request: Request, agent_id: str, check_id: str, body: CheckPatch) -> Response:
        """Change a check"""
        check = _check(agent_id, check_id)
        body.apply_to(check)
        return Response(_shape(request, check))

    @operation("deleteCheck", Acl.EDIT_SETTINGS, {204: None})
    def delete(self, request: Request, agent_id: str, check_id: str) -> Response:
        """Delete a check"""
        _check(agent_id, check_id).delete()
        return Response(status=204)
