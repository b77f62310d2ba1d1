"""What reviewers do to conversations, one at a time or in bulk."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction

from agents.engine.redaction import Redactor
from conversations.answering.handover import stranded
from conversations.desk.inbox.models import Label, Labelling, Note
from conversations.models import Conversation, Reason, Resolution
from conversations.models.topic import Topic
from conversations.outcomes.resolution import assessing
from conversations.outcomes.topics import upkeep
from dashboard.app_settings import retention
from dashboard.errors import Conflict
from dashboard.members import Member
from dashboard.storage.batches import in_batches

BATCH = 1000
# A larger topic is counted again by the next analysis, and not while the reviewer waits.
_COUNTED_AT_ONCE = 5000


def update(ids: Sequence[int], **changes: Any) -> None:
    """Sets `review_state` or `assignee`."""
    for batch in in_batches(ids, BATCH):
        Conversation.objects.filter(pk__in=batch).update(**changes)
    if changes.get("assignee"):
        stranded.requeue()


def correct(conversation: Conversation, choice: Resolution | None) -> None:
    with transaction.atomic():
        topic_id = assessing.correct(conversation.pk, choice).topic_id
        upkeep.mark([topic_id])
    if topic_id and Topic.objects.filter(pk=topic_id, conversations__lte=_COUNTED_AT_ONCE).exists():
        upkeep.recount(topic_id)


def give_verdict(conversation: Conversation, helped: bool) -> None:
    """Whether the user got what they came for. One who did not keeps their handover."""
    handed_over = conversation.handover or (
        conversation.reason and Reason(conversation.reason).resolution == Resolution.HANDED_OVER
    )
    unhelped = Resolution.HANDED_OVER if handed_over else Resolution.UNRESOLVED
    correct(conversation, Resolution.CONFIRMED if helped else unhelped)


def add_label(ids: Sequence[int], name: str) -> None:
    for batch in in_batches(ids, BATCH):
        with transaction.atomic():
            label = Label.named(name)
            existing = Conversation.objects.filter(pk__in=batch, deleted_at=None).values_list(
                "pk", flat=True
            )
            labellings = [Labelling(conversation_id=pk, label=label) for pk in existing]
            Labelling.objects.bulk_create(labellings, ignore_conflicts=True)


def remove_label(ids: Sequence[int], label: Label) -> None:
    for batch in in_batches(ids, BATCH):
        Labelling.objects.filter(conversation__in=batch, label=label).delete()


def add_note(conversation: Conversation, author: Member, text: str) -> None:
    if retention.current().private:
        raise Conflict("Privacy mode is on, so notes cannot be kept.")
    text = Redactor.of(conversation.agent).text(text)
    Note.objects.create(conversation=conversation, author=author, text=text)
