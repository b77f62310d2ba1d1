from drf_spectacular.types import OpenApiTypes
from pydantic import ConfigDict, Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from conversations.channels.voice import access
from dashboard.access.models import Acl
from dashboard.api.authentication import AuthorizationAuthentication
from dashboard.api.operations import Query, operation


class TokenQuery(Query):
    model_config = ConfigDict(alias_generator=None)

    expires_in_seconds: int = Field(60, ge=1, le=600)
    max_session_duration_seconds: int | None = Field(None, ge=60, le=10_800)


class Token(APIView):
    authentication_classes = [AuthorizationAuthentication]

    @operation("createVoiceToken", Acl.SEARCH, {200: OpenApiTypes.OBJECT}, query=TokenQuery)
    def get(self, request: Request, query: TokenQuery) -> Response:
        """Get a token that opens one stream at /voice/v3/ws"""
        seconds = query.expires_in_seconds
        token = access.new_token(seconds, query.max_session_duration_seconds)
        return Response({"token": token, "expires_in_seconds": seconds})
