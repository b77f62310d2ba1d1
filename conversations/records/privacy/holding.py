"""How a table or a stored file says whether it holds users' words, and how those are erased."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from django.apps import apps
from django.db.models import Q, QuerySet

from conversations.models import Conversation


@dataclass(frozen=True)
class Holding:
    """A table, what is in it, and how its rows go."""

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
    # Every text, JSON or binary column is in one of these two, with spaces between the names.
    # `words` hold what an end user wrote, what was made from that, or who they are.
    words: str = ""
    plain: str = ""
    # How the words go, where neither a tie to a conversation or a user nor `exempt` says it.
    words_go: str = ""
    # Which rows its line on a receipt counts. The others go too.
    counted: Q = field(default_factory=Q)
    # How its field for the user spells a user's ID.
    spelled: Callable[[str], str] = str

    @property
    def rows(self) -> QuerySet[Any]:
        return QuerySet(apps.get_model(self.model))

    def owned_by(self, user_id: str) -> Q:
        # The second condition lets the database use an index that leaves out unowned rows.
        return Q(**{self.user: self.spelled(user_id), f"{self.user}__gt": ""})

    def of(self, conversations: QuerySet[Conversation], user_id: str = "") -> QuerySet[Any]:
        if callable(self.conversation):
            return self.conversation(conversations)
        ties = [self.owned_by(user_id)] if self.user and user_id else []
        if self.conversation:
            ties.append(Q(**{f"{self.conversation}__in": conversations.values(self.named_by)}))
        return self.rows.filter(Q(*ties, _connector=Q.OR)) if ties else self.rows.none()


@dataclass(frozen=True)
class StoredFile:
    # A pattern for a file or a folder, from the top of the data folder.
    path: str
    # How the words in it go. None says that it holds no end user's words.
    words_go: str | None
