"""What the side panel says about the user of the open conversation."""

from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

from django.db.models import Q, prefetch_related_objects

from agents.secret_keys.user_tokens import is_verified
from conversations.answering.actions.models import Action
from conversations.desk.approvals.cards import Card
from conversations.desk.inbox import naming
from conversations.models import Conversation, Message
from conversations.models.conversation import BY_EMAIL
from dashboard.app_settings.retention import Retention

SHOWN = 5


@dataclass(frozen=True)
class Customer:
    who: naming.Who
    # Whether a token that was checked here named them. An imported file only says that one did.
    is_verified: bool
    # The latest that their app sent with a message.
    context: dict[str, str] | None
    actions: list[Card]
    others: list[Conversation]
    has_more: bool
    # The inbox's filter for all their conversations. Empty if nothing ties those together.
    found_by: str


def of(conversation: Conversation, messages: Sequence[Message], retention: Retention) -> Customer:
    said = (each for each in reversed(messages) if each.role == "user" and not each.replaced)
    context = next((each.turn_context for each in said if each.turn_context), None)
    user_id, others, found_by = conversation.user_id, [], ""
    whose = Q(user_id=user_id) if user_id else Q(conversation=conversation)
    actions = Action.objects.listed(retention).filter(whose)
    if user_id:
        others, found_by = _others(conversation, whose, retention), urlencode({"user": user_id})
    elif conversation.is_email and (address := conversation.shown_contact):
        same = Q(user_email_digest=conversation.user_email_digest, reply_route=BY_EMAIL)
        others, found_by = _others(conversation, same, retention), urlencode({"user": address})
    return Customer(
        naming.of(conversation, context),
        is_verified(user_id) and conversation.has_a_user_here,
        context,
        [Card(action) for action in actions.order_by("-created_at")[:SHOWN]],
        others[:SHOWN],
        len(others) > SHOWN,
        found_by,
    )


def _others(conversation: Conversation, theirs: Q, retention: Retention) -> list[Conversation]:
    rows = Conversation.objects.visible(retention).titled(retention).filter(theirs)
    others = list(rows.exclude(pk=conversation.pk).order_by("-created_at", "-pk")[: SHOWN + 1])
    prefetch_related_objects(others, "agent")
    return others
