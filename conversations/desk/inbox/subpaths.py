"""What the API's paths below one conversation have in common."""

from typing import Any

from asgiref.sync import sync_to_async
from django.http import HttpRequest, HttpResponseBase
from rest_framework.request import Request

from agents.finding import find_agent
from agents.secret_keys.user_tokens import end_user_of
from conversations.desk.inbox.api import OneConversation
from conversations.models import Conversation
from dashboard.api.operations import AsyncAPIView
from dashboard.app_settings import retention
from dashboard.errors import NotFound
from dashboard.storage.database import in_database

PREFIX = "agents/<str:agent_id>/conversations/<path:conversation_id>"


def find(request: Request, agent_id: str, conversation_id: str) -> Conversation:
    """A user token narrows it to that user's own."""
    agent = find_agent(agent_id)
    rows = Conversation.objects.visible(retention.current()).filter(agent=agent)
    if user_id := end_user_of(request, agent.pk):
        rows = rows.filter(user_id=user_id).without_history()
    if (conversation := rows.filter(external_id=conversation_id).first()) is None:
        raise NotFound("There is no conversation with this ID.")
    return conversation


class UnderAConversation(AsyncAPIView):
    """A conversation's own ID may end as these paths do. It can still be read and deleted."""

    async def dispatch(  # type: ignore[override]
        self, request: HttpRequest, *args: Any, **kwargs: Any
    ) -> HttpResponseBase:
        whole = f"{kwargs['conversation_id']}/{request.path.rpartition('/')[2]}"
        may_mean_it = request.method not in {"POST", "PUT"}
        if may_mean_it and await in_database(_exists, kwargs["agent_id"], whole):
            view = OneConversation.as_view()
            return await sync_to_async(view)(request, **kwargs | {"conversation_id": whole})
        return await super().dispatch(request, *args, **kwargs)


def _exists(agent_id: str, external_id: str) -> bool:
    owners = Conversation.objects.filter(external_id=external_id, deleted_at=None)
    return agent_id.lower() in map(str, owners.values_list("agent", flat=True))
