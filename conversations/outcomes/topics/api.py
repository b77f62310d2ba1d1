from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing
from dashboard.access.models import Acl
from dashboard.api.authentication import USER_TOKEN_HEADER
from dashboard.api.operations import operation
from dashboard.api.pagination import PageQuery, page_of, paginate
from dashboard.errors import Forbidden


class TopicSerializer(serializers.Serializer[Topic]):
    id = serializers.CharField()
    name = serializers.CharField(source="__str__")
    conversations = serializers.IntegerField()
    unresolved = serializers.IntegerField()
    unhelped = serializers.IntegerField(help_text="Unresolved or handed over.")


class Topics(APIView):
    @operation("listTopics", Acl.LOGS, {200: page_of(TopicSerializer)}, query=PageQuery)
    def get(self, request: Request, agent_id: str, query: PageQuery) -> Response:
        """List what an agent's users ask about, largest first"""
        if USER_TOKEN_HEADER in request.headers:
            raise Forbidden("Topics are made from every user's conversations. Send no user token.")
        return paginate(listing.topics(find_agent(agent_id)), query, TopicSerializer)
