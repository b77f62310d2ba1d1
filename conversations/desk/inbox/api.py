from datetime import UTC, date
from typing import Annotated, Any, Literal

from django.db.models import QuerySet
from django.http import HttpResponseBase
from pydantic import BeforeValidator, Field
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from agents.finding import find_agent
from agents.models import Agent
from agents.secret_keys.user_tokens import end_user_of
from conversations.desk.inbox.filters import RESOLUTIONS, ConversationFilter
from conversations.models import Conversation
from conversations.records import transcripts
from conversations.records.exports import disclosure, shapes
from conversations.records.exports.streaming import json_array
from conversations.records.privacy import erasure, user_data
from dashboard.access.models import Acl
from dashboard.api.authentication import caller_of
from dashboard.api.operations import Query, described, operation
from dashboard.api.pagination import PageQuery, page_of, paginate_with
from dashboard.audit import log
from dashboard.errors import Invalid, NotFound, Refusal
from dashboard.language.text import counted
from dashboard.storage.batches import ids_of

CONVERSATION = described(shapes.ConversationShape)
CONVERSATIONS = {"type": "array", "items": CONVERSATION}
Day = Annotated[date, BeforeValidator(lambda text: date.fromisoformat(text))]


class Dates(Query):
    start_date: Day | None = Field(None, description="A whole UTC day, included.")
    end_date: Day | None = Field(None, description="A whole UTC day, included.")
    include_dashboard: bool = Field(False, description="Whether previews count too.")
    topic: str | None = Field(None, description="The ID of one of the agent's topics.")
    resolution: str | None = Field(None, description=f"One of {', '.join(RESOLUTIONS)}.")


class DetailQuery(Query):
    include_feedback: bool = False


class ListQuery(Dates, DetailQuery, PageQuery):
    limit: int = Field(20, ge=1, le=100)
    feedback_vote: int | None = Field(None, ge=0, le=1)
    handover: Literal["waiting", "active", "closed", "open"] | None = Field(
        None, description="`open` is the queue: waiting or active, the longest wait first."
    )
    unsourced: bool | None = Field(None, description="Whether an answer has unsourced facts.")


def matching(request: Request, agent: Agent, query: Dates, **more: Any) -> ConversationFilter:
    """A user token narrows every operation to that user's own conversations."""
    if query.start_date and query.end_date and query.start_date > query.end_date:
        raise Invalid.field("query", "startDate", message="It is after endDate.")
    values = {
        "agent": agent.pk,
        "user": end_user_of(request, agent.pk),
        "start": query.start_date,
        "end": query.end_date,
        "source": "all" if query.include_dashboard else "",
        "topic": query.topic,
        "resolution": query.resolution,
    }
    if values["user"] and query.topic:
        raise Invalid.field("query", "topic", message="With a user token there are no topics.")
    # Nobody has proved that a helpdesk's ID for a customer means the user of this token.
    return ConversationFilter({**values, **more}, zone=UTC, with_history=not values["user"])


def _read_topics(conversations: list[Conversation], found: ConversationFilter) -> None:
    """Not for an end user: a topic is named from other users' words."""
    if not found.data["user"]:
        transcripts.read_topics(conversations, found.retention)


def _reads_logs(request: Request) -> bool:
    return Acl.LOGS in caller_of(request).acl


class Conversations(APIView):
    @operation(
        "listAgentConversations",
        Acl.LOGS,
        {200: page_of(CONVERSATION)},
        query=ListQuery,
        for_end_users=True,
    )
    def get(self, request: Request, agent_id: str, query: ListQuery) -> Response:
        """List an agent's conversations, newest first"""
        vote = {0: "down", 1: "up", None: ""}[query.feedback_vote]
        agent = find_agent(agent_id)
        marked = {True: "true", False: "false", None: ""}[query.unsourced]
        if marked and not _reads_logs(request):
            raise Invalid.field("query", "unsourced", message="It needs a key that reads logs.")
        found = matching(
            request, agent, query, feedback=vote, handover=query.handover, unsourced=marked
        )

        def shape(rows: QuerySet[Conversation]) -> list[shapes.ConversationShape]:
            page = list(rows)
            _read_topics(page, found)
            rated = (
                transcripts.by_conversation(page, found.retention) if query.include_feedback else {}
            )
            listed = [shapes.summary(row, rated.get(row.pk)) for row in page]
            if found.data["user"]:
                disclosure.limit(listed, page, agent, reads_logs=_reads_logs(request))
            return listed

        return paginate_with(found.listed(), query, shape)

    @operation("deleteAgentConversations", Acl.LOGS, {204: None}, query=Dates)
    def delete(self, request: Request, agent_id: str, query: Dates) -> Response:
        """Delete the conversations of some days, of a topic or with a resolution"""
        agent = find_agent(agent_id)
        for name in ("topic", "resolution"):
            # Elsewhere an empty value is no value. Here that would delete more than was meant.
            if request.query_params.get(name) == "":
                raise Invalid.field("query", name, message="It is empty.")
        if not (query.start_date or query.end_date or query.topic or query.resolution):
            raise Refusal(
                "Give startDate, endDate, topic or resolution, so that nothing is deleted by accident."
            )
        rows = matching(request, agent, query).rows()
        erasure.delete(rows, actor=caller_of(request).name, where=f"of “{agent}”")
        return Response(status=204)


class ExportConversations(APIView):
    @operation("exportConversations", Acl.LOGS, {200: CONVERSATIONS}, query=Dates)
    def get(self, request: Request, agent_id: str, query: Dates) -> HttpResponseBase:
        """Export conversations with their messages, as one streamed array"""
        agent = find_agent(agent_id)
        found = matching(request, agent, query)
        ids = ids_of(found.rows())
        what = f"{counted(len(ids), 'conversation')} of “{agent}”"
        log.record(caller_of(request).name, log.Action.EXPORTED, what, [agent])
        if user_id := found.data["user"]:
            return json_array(ids, without=user_data.others_mail(user_id, ids))
        return json_array(ids, with_topics=True, for_team=True)


def _one(found: ConversationFilter, conversation_id: str) -> Conversation:
    conversation = found.listed().filter(external_id=conversation_id).first()
    if conversation is None:
        raise NotFound("There is no conversation with this ID.")
    return conversation


class OneConversation(APIView):
    @operation(
        "getConversation", Acl.LOGS, {200: CONVERSATION}, query=DetailQuery, for_end_users=True
    )
    def get(
        self, request: Request, agent_id: str, conversation_id: str, query: DetailQuery
    ) -> Response:
        """Read a conversation and its messages"""
        agent = find_agent(agent_id)
        found = matching(request, agent, Dates(), source="all")
        conversation = _one(found, conversation_id)
        _read_topics([conversation], found)
        messages = transcripts.messages_of(conversation, found.retention)
        if found.data["user"]:
            messages = user_data.without_others_mail(conversation, messages)
        shape = shapes.full(
            conversation, messages, with_feedback=query.include_feedback, with_replaced=False
        )
        if found.data["user"]:
            disclosure.limit([shape], [conversation], agent, reads_logs=_reads_logs(request))
        return Response(shape)

    @operation("deleteConversation", Acl.LOGS, {204: None}, for_end_users=True)
    def delete(self, request: Request, agent_id: str, conversation_id: str) -> Response:
        """Delete a conversation"""
        agent = find_agent(agent_id)
        conversation = _one(matching(request, agent, Dates(), source="all"), conversation_id)
        erasure.delete_ids([conversation.pk], actor=caller_of(request).name, where=f"of “{agent}”")
        return Response(status=204)
