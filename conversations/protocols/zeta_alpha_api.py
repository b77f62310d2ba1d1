from django.http import HttpResponseBase
from django.utils.text import slugify
from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request
from rest_framework.response import Response

from agents.engine.events import Ending
from agents.finding import find_agent
from agents.models import Agent
from agents.secret_keys.user_tokens import end_user_of
from conversations.models import Source
from conversations.protocols.api import live_version
from conversations.protocols.streaming import stream
from conversations.protocols.zeta_alpha import ChatRequest, ZetaAlpha
from conversations.turns.request import TurnRequest
from conversations.turns.turn import Turn
from dashboard.access.models import Acl
from dashboard.api.authentication import XAuthAuthentication
from dashboard.api.operations import AsyncAPIView, operation
from dashboard.errors import Conflict, NotFound, ProviderFailed
from dashboard.storage.database import in_database


def _slug(name: str) -> str:
    return slugify(name.replace("_", " "), allow_unicode=True)


def _agent(identifier: str) -> Agent:
    named = [
        pk
        for pk, name in Agent.objects.values_list("pk", "name")
        if _slug(name) == _slug(identifier) != ""
    ]
    if len(named) > 1:
        raise Conflict("Several agents have this name. Use the agent's ID.")
    try:
        return find_agent(str(named[0]) if named else identifier)
    except NotFound:
        raise NotFound("No agent has this agent_identifier as its ID or name.") from None


def _turn_request(request: Request, body: ChatRequest) -> TurnRequest:
    agent = _agent(body.agent_identifier)
    return TurnRequest(
        agent=agent,
        user_id=end_user_of(request, agent.pk),
        definition=live_version(request, agent),
        messages=body.chat_messages(),
        source=Source.API,
        conversation_id=body.session_id or "",
        ip_address=request.META.get("REMOTE_ADDR", ""),
        interactive=False,
    )


class ChatResponse(AsyncAPIView):
    authentication_classes = [XAuthAuthentication]

    @operation(
        "createChatResponse",
        Acl.SEARCH,
        {201: OpenApiTypes.OBJECT},
        body=ChatRequest,
        for_end_users=True,
    )
    async def post(self, request: Request, body: ChatRequest) -> HttpResponseBase:
        """Get the request back with the answer added, in Zeta Alpha's format"""
        turn = await Turn.begin(await in_database(_turn_request, request, body))
        answer = await turn.finished()
        if answer.ending == Ending.ERROR:
            raise ProviderFailed(answer.error, headers=turn.ticket.headers)
        sent = dict(request.data)
        sent["conversation"] = [*sent["conversation"], ZetaAlpha(turn).message()]
        return Response(sent, 201, headers=turn.ticket.headers)


class ChatStream(AsyncAPIView):
    authentication_classes = [XAuthAuthentication]

    @operation(
        "createChatStream",
        Acl.SEARCH,
        {(201, "text/event-stream"): OpenApiTypes.STR},
        body=ChatRequest,
        for_end_users=True,
    )
    async def post(self, request: Request, body: ChatRequest) -> HttpResponseBase:
        """Stream the answer in Zeta Alpha's format"""
        turn = await Turn.begin(await in_database(_turn_request, request, body))
        return stream(turn, ZetaAlpha(turn), status=201, pause=ZetaAlpha.PAUSE_SECONDS)
