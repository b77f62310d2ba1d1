from typing import Annotated

from pydantic import Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from agents.secret_keys.user_tokens import end_user_of
from conversations.outcomes.feedback import votes
from conversations.records.exports import shapes
from dashboard.access.models import Acl
from dashboard.api.operations import described, operation
from dashboard.validation import Payload

Vote = Annotated[int, Field(ge=0, le=1, description="1 is up and 0 is down.")]
FEEDBACK = described(shapes.FeedbackShape)


class FeedbackPatch(Payload):
    agent_id: str
    message_id: str = Field(max_length=128)
    vote: Vote | None = None
    tags: Annotated[list[Annotated[str, Field(max_length=50)]], Field(max_length=10)] | None = None
    notes: Annotated[str, Field(max_length=1000)] | None = None


class FeedbackCreate(FeedbackPatch):
    vote: Vote


class FeedbackView(APIView):
    @operation(
        "createFeedback", Acl.SEARCH, {201: FEEDBACK}, body=FeedbackCreate, for_end_users=True
    )
    def post(self, request: Request, body: FeedbackCreate) -> Response:
        """Vote on an answer. A second vote keeps the earlier tags and note, unless it gives its own"""
        return Response(_give(request, body, create=True), 201)

    @operation(
        "updateFeedback", Acl.SEARCH, {200: FEEDBACK}, body=FeedbackPatch, for_end_users=True
    )
    def patch(self, request: Request, body: FeedbackPatch) -> Response:
        """Change a vote, or add tags or a note to it"""
        return Response(_give(request, body, create=False))


def _give(request: Request, body: FeedbackPatch, *, create: bool) -> shapes.FeedbackShape:
    changes = body.model_dump(include={"vote", "tags", "notes"}, exclude_none=True)
    agent = find_agent(body.agent_id)
    row = votes.give(agent, end_user_of(request, agent.pk), body.message_id, changes, create=create)
    return shapes.feedback(row.message.conversation, row)
