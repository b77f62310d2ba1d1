from typing import Annotated, Any

from drf_spectacular.types import OpenApiTypes
from pydantic import Field, field_validator
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.models import Agent
from agents.providers.models import Provider
from conversations.answering.turns.request import MAX_MESSAGES
from conversations.channels.agent_studio import context
from conversations.channels.agent_studio.ai_sdk_request import ClientMessage
from conversations.channels.agent_studio.context import Raw, Summariser
from dashboard.access.models import Acl
from dashboard.api.operations import AsyncAPIView, operation
from dashboard.errors import Invalid
from dashboard.storage.database import in_database
from dashboard.validation import Payload, validate

KEPT_BY_DEFAULT = 6


class History(Payload):
    messages: list[dict[str, Any]] = Field(max_length=MAX_MESSAGES)
    keep_last_messages: Annotated[int, Field(ge=0)] | None = None

    @field_validator("messages")
    @classmethod
    def _are_messages(cls, messages: list[Raw]) -> list[Raw]:
        for position, message in enumerate(messages):
            validate(ClientMessage, message, ("messages", position))
        return messages

    def split(self, default: int) -> tuple[list[Raw], list[Raw]]:
        kept = default if self.keep_last_messages is None else self.keep_last_messages
        start = max(0, len(self.messages) - kept)
        return self.messages[:start], self.messages[start:]

    def reply(self, after: list[Raw], **more: Raw) -> Response:
        stats = {
            "messagesBefore": len(self.messages),
            "messagesAfter": len(after),
            "tokensBeforeEstimate": context.tokens_in(self.messages),
            "tokensAfterEstimate": context.tokens_in(after),
            "messagesDropped": len(self.messages) - len(after),
        }
        return Response({"messages": after, "stats": stats, **more})


class TrimRequest(History):
    max_tokens_estimate: Annotated[int, Field(ge=1)] | None = None
    drop_tool_parts: bool | None = None


class CompactRequest(History):
    provider_id: str
    model: str = Field(min_length=1, max_length=200)
    instructions: str | None = Field(None, max_length=4000)
    target_tokens_estimate: Annotated[int, Field(ge=1, le=10**6)] | None = None


class Trim(APIView):
    @operation("trimContext", Acl.SEARCH, {200: OpenApiTypes.OBJECT}, body=TrimRequest)
    def post(self, request: Request, body: TrimRequest) -> Response:
        """Drop a history's oldest messages, with no model"""
        kept = body.split(len(body.messages))[1]
        if body.drop_tool_parts:
            kept = list(context.without_tools(kept))
        if body.max_tokens_estimate:
            kept = context.within(kept, body.max_tokens_estimate)
        return body.reply(kept)


class Compact(AsyncAPIView):
    @operation("compactContext", Acl.EDIT_SETTINGS, {200: OpenApiTypes.OBJECT}, body=CompactRequest)
    async def post(self, request: Request, body: CompactRequest) -> Response:
        """Replace a history's oldest messages with a model's summary"""
        provider = await in_database(Provider.named_by, body.provider_id)
        if provider is None or provider.built_in:
            raise Invalid.field(
                "providerId", message="There is no language model's provider with this ID."
            )
        instructions = Summariser.instructions(body.instructions, body.target_tokens_estimate)
        summariser = Summariser(
            Agent(provider=provider, model=body.model, instructions=instructions)
        )
        older, kept = body.split(KEPT_BY_DEFAULT)
        summary = await summariser.message_for(older)
        compaction = {
            "compacted": summary is not None,
            "chunksProcessed": summariser.chunks,
            "passes": summariser.passes,
            "summarizerPromptTokens": summariser.sent or None,
            "summarizerCompletionTokens": summariser.received or None,
            "targetTokensEstimate": body.target_tokens_estimate,
        }
        return body.reply([summary, *kept] if summary else body.messages, compaction=compaction)
