"""End users' votes on answers."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.utils import timezone

from agents.engine.redaction import Redactor
from agents.models import Agent
from conversations.models import Conversation, Feedback, Message, ReviewState
from conversations.outcomes.resolution import assessing
from conversations.outcomes.resolution.tally import Tally
from conversations.records import summaries
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import NotFound
from dashboard.webhooks.announcing import Event, announce


@transaction.atomic
def give(
    agent: Agent, user_id: str, message_id: str, changes: dict[str, Any], *, create: bool
) -> Feedback:
    """Sets `vote`, `tags` or `notes`. An answer has one piece of feedback."""
    retention = retention_settings.current()
    answers = Message.objects.filter(
        external_id=message_id,
        role="assistant",
        created_at__gt=retention.cutoff,
        conversation__agent=agent,
        conversation__user_id=user_id,
        conversation__deleted_at=None,
    )
    message = answers.last()
    held = Conversation.objects.select_for_update(no_key=True).filter(deleted_at=None)
    held = held.without_history()
    if message is None or not held.filter(pk=message.conversation_id).values_list("pk"):
        raise NotFound("There is no stored answer with this messageId for this user.")
    feedback = Feedback.objects.filter(message=message).first()
    if feedback is None and not create:
        raise NotFound("This answer has no feedback yet. POST it first.")

    before = feedback.vote if feedback else None
    feedback = feedback or Feedback(message=message)
    for name, value in Redactor.of(agent).value(changes).items():
        setattr(feedback, name, value)
    if not (message.has_content and retention.keeps_content(message.created_at)):
        feedback.tags, feedback.notes = [], ""
    feedback.updated_at = timezone.now()
    feedback.save()
    flagged = {"review_state": ReviewState.ATTENTION} if changes.get("vote") == 0 else {}
    summaries.refresh(message.conversation_id, **flagged)
    tally = Tally()
    up, down = ((feedback.vote == vote) - (before == vote) for vote in (1, 0))
    conversation = Conversation.objects.get(pk=message.conversation_id)
    tally.add(conversation, message.version, message.created_at, up=up, down=down)
    assessing.assess_one(conversation, tally)
    if feedback.vote != before and conversation.is_counted:
        announce(
            Event.FEEDBACK_CREATED,
            agent,
            f"{conversation.get_absolute_url()}#m{message.pk}",
            conversation=conversation,
            messageId=message.external_id,
            vote=feedback.vote,
        )
    return feedback


def count(given: Iterable[Feedback], conversations: Iterable[Conversation] = ()) -> None:
    """Adds votes that were not given here, and conversations not begun here, to their days' totals."""
    tally = Tally()
    for each in conversations:
        tally.add(each, each.version, each.created_at, conversations=1)
    for feedback in given:
        answer, up = feedback.message, feedback.vote
        tally.add(answer.conversation, answer.version, answer.created_at, up=up, down=1 - up)
    tally.save()
