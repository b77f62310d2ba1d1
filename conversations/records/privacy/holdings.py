"""The one list of what hangs on a conversation, an end user or an agent.

Deleting, erasing, the sweep and receipts all read it, and a test holds it against the models and
the tables. Models are named and not imported, because the features that own them stand on this one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import Q, QuerySet

from agents.knowledge import documents
from agents.models import Agent
from conversations.models import Conversation
from conversations.records.exports import files


@dataclass(frozen=True)
class Holding:
    model: str
    # Its line on an erasure's receipt.
    shown_as: str = ""
    # How a row names its conversation, and which of the conversation's fields that is.
    # Or a function that finds the rows of some conversations.
    conversation: str | Callable[[QuerySet[Conversation]], QuerySet[Any]] = ""
    named_by: str = "pk"
    # Whether it could still be used while its conversation is hidden, and so cannot wait for the purge.
    goes_at_once: bool = False
    # The fields that tie it to an end user or an agent, with or without a conversation.
    user: str = ""
    agent: str = ""
    # The field by which retention removes it.
    written: str = ""
    remove: Callable[[QuerySet[Any]], object] = QuerySet.delete
    # The foreign key to another holding, with which the database removes it.
    part_of: str = ""
    # Why none of the above removes it, and what does.
    exempt: str = ""

    @property
    def rows(self) -> QuerySet[Any]:
        return QuerySet(apps.get_model(self.model))

    def owned_by(self, user_id: str) -> Q:
        # The second condition lets the database use an index that leaves out unowned rows.
        return Q(**{self.user: user_id, f"{self.user}__gt": ""})

    def of(self, conversations: QuerySet[Conversation], user_id: str = "") -> QuerySet[Any]:
        if callable(self.conversation):
            return self.conversation(conversations)
        ties = [self.owned_by(user_id)] if self.user and user_id else []
        if self.conversation:
            ties.append(Q(**{f"{self.conversation}__in": conversations.values(self.named_by)}))
        return self.rows.filter(Q(*ties, _connector=Q.OR)) if ties else self.rows.none()


@transaction.atomic
def _remove_in_order(rows: QuerySet[Any]) -> None:
    """For rows that conversations share, since several batches of them may be hidden at once."""
    held = rows.select_for_update().order_by("pk").values("pk")
    rows.model._base_manager.filter(pk__in=held).delete()


HOLDINGS = [
    Holding("conversations.Conversation", "Conversations", "pk"),
    Holding("conversations.Message", "Messages", "conversation"),
    Holding("conversations.SearchEntry", part_of="message"),
    Holding("conversations.Feedback", "Votes", "message__conversation"),
    Holding("conversations.Labelling", part_of="conversation"),
    Holding(
        "conversations.Question", conversation="conversation", agent="agent_id", written="asked_at"
    ),
    Holding("conversations.Topic", agent="agent"),
    Holding("conversations.Judgement", "Judge's verdicts", "conversation", written="read_from"),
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
    Holding("knowledge.Document", "Documents", user="owner", remove=documents.remove),
    Holding("knowledge.Chunk", part_of="document"),
    Holding("knowledge.Embedding", part_of="chunk"),
    Holding("knowledge.Facet", part_of="document"),
    Holding("conversations.Check", "Checks", "conversation", agent="agent", written="copied_from"),
    Holding("conversations.Trial", "Rehearsed turns", "conversation", written="copied_from"),
    Holding(
        "conversations.CachedAnswer",
        "Cached answers",
        "key",
        named_by="cache_key",
        remove=_remove_in_order,
        goes_at_once=True,
        user="user_id",
        agent="agent",
        written="created_at",
    ),
    Holding(
        "conversations.Export",
        "Export files",
        files.holding,
        goes_at_once=True,
        remove=files.discard,
    ),
    Holding("conversations.ExportItem", part_of="export"),
    Holding("conversations.Gap", conversation="conversation", agent="agent"),
    Holding("conversations.Fix", agent="agent"),
    Holding(
        "conversations.Proposal", conversation="conversation", agent="agent", written="copied_from"
    ),
    Holding("conversations.Rehearsal", agent="agent"),
    Holding("dashboard.Delivery", conversation="conversation", goes_at_once=True),
    Holding("conversations.Entrant", conversation="conversation"),
    Holding("agents.Trial", agent="agent"),
    Holding("agents.Version", agent="agent"),
    Holding("agents.AllowedDomain", agent="agent"),
    Holding("conversations.SavedView", exempt="The inbox reads its query when a user is erased."),
    Holding("conversations.Label", exempt="The inbox removes it once nothing uses it."),
    Holding("conversations.Receipt", exempt="It is the proof, and holds only a keyed hash."),
    Holding("conversations.Doomed", exempt="It holds no words, and goes before the purge."),
    Holding("conversations.Totals", exempt="Figures that name no conversation or user stay."),
    Holding("conversations.TurnUsage", exempt="Figures that name no conversation or user stay."),
    Holding("conversations.Reservation", exempt="It holds no words, and lapses."),
    Holding("conversations.RateWindow", exempt="It holds no words, and lapses."),
    Holding("conversations.Load", exempt="It holds no words, and lapses."),
    Holding("conversations.SpentApproval", exempt="It holds no words, and lapses."),
    Holding("dashboard.Occasion", exempt="It holds no words, and lapses."),
    Holding("access.SecretKey", exempt="Without a deleted agent's ID it might open to all."),
]


def remove_with_hidden(conversations: QuerySet[Conversation]) -> None:
    for holding in HOLDINGS:
        if holding.goes_at_once:
            holding.remove(holding.of(conversations))


def remove_with_user(user_id: str) -> None:
    for holding in HOLDINGS:
        if holding.user:
            holding.remove(holding.rows.filter(holding.owned_by(user_id)))


def remove_with_deleted_agents() -> None:
    deleted: QuerySet[Agent] = QuerySet(Agent).exclude(deleted_at=None)
    for holding in HOLDINGS:
        if holding.agent:
            holding.remove(holding.rows.filter(**{f"{holding.agent}__in": deleted}))


def expired(cutoff: datetime) -> Iterator[QuerySet[Any]]:
    for holding in HOLDINGS:
        if holding.written:
            yield holding.rows.filter(**{f"{holding.written}__lte": cutoff})
