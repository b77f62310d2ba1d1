from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from conversations.models import Conversation
from dashboard.access.models import Acl
from dashboard.api.operations import operation
from dashboard.app_settings import retention

# Algolia's clients require a number here. This is the largest that a 32-bit one can read.
_NO_LIMIT = 2**31 - 1


class ConversationUsageSerializer(serializers.Serializer[Any]):
    liveConversations = serializers.IntegerField(help_text="Those that are kept, but for previews.")
    limit = serializers.IntegerField(help_text=f"Always {_NO_LIMIT}, since there is no limit.")
    atLimit = serializers.BooleanField()


class ConversationUsage(APIView):
    @operation("listConversationUsage", Acl.LOGS, {200: ConversationUsageSerializer})
    def get(self, request: Request) -> Response:
        """Count the conversations of all agents"""
        count = Conversation.objects.visible(retention.current()).counted().count()
        return Response({"liveConversations": count, "limit": _NO_LIMIT, "atLimit": False})
