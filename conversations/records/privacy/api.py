from django.http import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from conversations.records.exports.shapes import ConversationShape, ExportedAction
from conversations.records.privacy import user_data
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import described, operation

USER_DATA = {
    "type": "object",
    "properties": {
        "conversations": described(list[ConversationShape]),
        "memories": {"type": "array", "items": {"type": "object"}},
        "documents": {"type": "array", "items": {"type": "object"}},
        "earlierDocuments": {"type": "array", "items": {"type": "object"}},
        "emails": {"type": "array", "items": {"type": "object"}},
        "actions": described(list[ExportedAction]),
    },
}


class UserData(APIView):
    @operation("getUserData", Acl.LOGS, {200: USER_DATA})
    def get(self, request: Request, user_token: str) -> HttpResponseBase:
        """Export everything of one end user"""
        return user_data.export(user_token, actor=caller_of(request).name)

    @operation("deleteUserData", Acl.LOGS, {204: None})
    def delete(self, request: Request, user_token: str) -> Response:
        """Erase everything of one end user"""
        receipt = user_data.erase(user_token, actor=caller_of(request).name)
        return Response(status=204, headers={"X-Erasure-Receipt": str(receipt)})
