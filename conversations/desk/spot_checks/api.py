from pydantic import StrictBool
from rest_framework.request import Request
from rest_framework.response import Response
from typing_extensions import TypedDict

from conversations.desk.inbox import review
from conversations.desk.inbox.subpaths import UnderAConversation, find
from dashboard.access.models import Acl
from dashboard.api.operations import described, operation
from dashboard.storage.database import in_database
from dashboard.validation import Payload


class VerdictRequest(Payload):
    helped: StrictBool


class VerdictShape(TypedDict):
    conversationId: str
    helped: bool


class Verdict(UnderAConversation):
    @operation("giveVerdict", Acl.LOGS, {200: described(VerdictShape)}, body=VerdictRequest)
    async def put(self, request: Request, body: VerdictRequest, **ids: str) -> Response:
        """Say whether the user got what they came for. It decides the resolution."""
        conversation = await in_database(find, request, **ids)
        await in_database(review.give_verdict, conversation, body.helped)
        return Response({"conversationId": conversation.external_id, "helped": body.helped})

    @operation("withdrawVerdict", Acl.LOGS, {204: None})
    async def delete(self, request: Request, **ids: str) -> Response:
        """Withdraw the verdict, so that the resolution is inferred again"""
        await in_database(review.correct, await in_database(find, request, **ids), None)
        return Response(status=204)
