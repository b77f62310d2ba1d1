from typing import Literal

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request
from rest_framework.response import Response

from agents.domains import allow_list
from agents.drafts import editing
from agents.engine.events import Ending
from agents.finding import find_agent
from agents.models import Agent, Version
from agents.secret_keys.user_tokens import end_user_of
from conversations.models import Source
from conversations.protocols.ai_sdk_4 import AiSdk4
from conversations.protocols.ai_sdk_5 import AiSdk5
from conversations.protocols.ai_sdk_request import CompletionRequest
from conversations.protocols.streaming import stream
from conversations.turns.request import TurnRequest
from conversations.turns.turn import Turn
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import AsyncAPIView, Query, operation
from dashboard.errors import Conflict, ProviderFailed
from dashboard.storage.database import in_database

REPLIES = {
    (200, "application/json"): OpenApiTypes.OBJECT,
    (200, "text/event-stream"): OpenApiTypes.STR,
    (200, "text/plain"): OpenApiTypes.STR,
}


class CompletionQuery(Query):
    compatibility_mode: Literal["ai-sdk-4", "ai-sdk-5"] = "ai-sdk-4"
    stream: bool = True
    cache: bool = True
    memory: bool = True


class Completions(AsyncAPIView):
    @operation(
        "createAgentCompletion",
        Acl.SEARCH,
        REPLIES,
        body=CompletionRequest,
        query=CompletionQuery,
        for_end_users=True,
    )
    async def post(
        self, request: Request, agent_id: str, body: CompletionRequest, query: CompletionQuery
    ) -> HttpResponseBase:
        """Get the published agent's answer"""
        turn = await Turn.begin(await in_database(_turn_request, request, agent_id, body, query))
        encoder = AiSdk5(turn) if query.compatibility_mode == "ai-sdk-5" else AiSdk4(turn)
        if query.stream:
            return stream(turn, encoder)
        answer = await turn.finished()
        if answer.ending == Ending.ERROR:
            raise ProviderFailed(answer.error, headers=turn.ticket.headers)
        return Response(encoder.whole(), headers=turn.ticket.headers)


def live_version(request: Request, agent: Agent) -> Version:
    """The version that answers this request, if the site that sent it may ask."""
    allow_list.check(agent, [request.headers.get(name, "") for name in ("Origin", "Referer")])
    if agent.live_version is None:
        raise Conflict("This agent is not published. Publish it first.", code="AGENT_NOT_PUBLISHED")
    return agent.live_version


def _turn_request(
    request: Request, agent_id: str, body: CompletionRequest, query: CompletionQuery
) -> TurnRequest:
    if body.configuration is not None:
        return _trial(request, agent_id, body, query)
    agent = find_agent(agent_id)
    return TurnRequest(
        agent=agent,
        user_id=end_user_of(request, agent.pk),
        definition=live_version(request, agent),
        messages=body.chat_messages(),
        source=Source.API,
        conversation_id=body.id or "",
        search_parameters=body.search_parameters(),
        decisions=body.decisions(),
        use_memory=query.memory,
        ip_address=request.META.get("REMOTE_ADDR", ""),
        use_cache=query.cache and body.trigger != "regenerate-message",
    )


def _trial(
    request: Request, agent_id: str, body: CompletionRequest, query: CompletionQuery
) -> TurnRequest:
    """A preview by API: the given configuration, over the agent's own unless its ID is `test`."""
    assert body.configuration is not None
    caller_of(request).require(Acl.EDIT_SETTINGS, "Overriding `configuration`")
    agent = None if agent_id == "test" else find_agent(agent_id)
    trial = Agent(**((agent.live_version or agent).definition() if agent else {}))
    editing.apply(trial, body.configuration)
    return TurnRequest(
        agent=agent,
        user_id=end_user_of(request, (agent or trial).pk),
        definition=trial,
        messages=body.chat_messages(),
        source=Source.PREVIEW,
        conversation_id=body.id or "",
        search_parameters=body.search_parameters(),
        decisions=body.decisions(),
        use_memory=query.memory,
    )
