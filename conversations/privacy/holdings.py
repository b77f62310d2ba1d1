"""The one list of what hangs on a conversation, an end user or an agent.

Deleting, erasing, the sweep and receipts all read it. Models are named and not imported, because
the features that own them stand on this one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db.models import Q, QuerySet

from agents.models import Agent
from conversations.models import Conversation


@dataclass(frozen=True)
class Holding:
    model: str
    # Its line on an erasure's receipt.
    shown_as: str = ""
    # How a row names its conversation, and which of the conversation's fields that is.
    conversation: str = ""
    named_by: str = "pk"
    # Whether it could still be used while its conversation is hidden, and so cannot wait for the purge.
    goes_at_once: bool = False
    # The fields that tie it to an end user or an agent, with or without a conversation.
    user: str = ""
    agent: str = ""
    # The field by which retention removes it.
    written: str = ""

    @property
    def rows(self) -> QuerySet[Any]:
        return QuerySet(apps.get_model(self.model))

    def owned_by(self, user_id: str) -> Q:
        # The second condition lets the database use an index that leaves out unowned rows.
        return Q(**{self.user: user_id, f"{self.user}__gt": ""})

    def of(self, conversations: QuerySet[Conversation], user_id: str = "") -> QuerySet[Any]:
        ties = [self.owned_by(user_id)] if self.user and user_id else []
        if self.conversation:
            ties.append(Q(**{f"{self.conversation}__in": conversations.values(self.named_by)}))
        return self.rows.filter(Q(*ties, _connector=Q.OR)) if ties else self.rows.none()


HOLDINGS = [
    Holding("conversations.Conversation", "Conversations", "pk"),
    Holding("conversations.Message", "Messages", "conversation"),
    Holding("conversations.Feedback", "Votes", "message__conversation"),
    Holding("conversations.Note", "Review notes", "conversation", written="created_at"),
    Holding(
        "conversations.Memory",
        "Memories",
        "conversation",
        goes_at_once=True,
        user="user_id",
        agent="agent",
        written="created_at",
    ),
    Holding("knowledge.Document", "Documents", user="owner"),
    Holding("conversations.Check", "Checks", "conversation", agent="agent", written="copied_from"),
    Holding("conversations.Trial", "Rehearsed turns", "conversation", written="copied_from"),
    Holding(
        "conversations.CachedAnswer",
        "Cached answers",
        "key",
        named_by="cache_key",
        goes_at_once=True,
        user="user_id",
        agent="agent",
        written="created_at",
    ),
    Holding("conversations.Rehearsal", agent="agent"),
]


def remove_with_hidden(conversations: QuerySet[Conversation]) -> None:
    for holding in HOLDINGS:
        if holding.goes_at_once:
            holding.of(conversations).delete()


def remove_with_user(user_id: str) -> None:
    for holding in HOLDINGS:
        if holding.user:
            holding.rows.filter(holding.owned_by(user_id)).delete()


def remove_with_agent(agent: Agent) -> None:
    for holding in HOLDINGS:
        if holding.agent:
            holding.rows.filter(**{holding.agent: agent}).delete()


def expired(cutoff: datetime) -> Iterator[QuerySet[Any]]:
    for holding in HOLDINGS:
        if holding.written:
            yield holding.rows.filter(**{f"{holding.written}__lte": cutoff})
