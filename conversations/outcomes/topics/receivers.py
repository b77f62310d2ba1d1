from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.dispatch import receiver

from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics.models import Question
from conversations.records.privacy import erasure, sweep
from dashboard.app_settings import retention


@receiver(erasure.hiding)
def _mark_their_topics(conversations: QuerySet[Conversation], **_: Any) -> None:
    theirs = Topic.objects.filter(pk__in=conversations.values("topic"))
    # Taken in one order, since several batches may be hidden at once.
    held = theirs.select_for_update(no_key=True).order_by("pk").values("pk")
    Topic.objects.filter(pk__in=held).update(counted_at=None, at_risk=True)


@receiver(erasure.purged)
def _rename(**_: Any) -> None:
    from conversations.outcomes.topics import upkeep

    upkeep.refresh()


@receiver(sweep.tidying)
def _follow_expired_questions(**_: Any) -> None:
    """A conversation that goes on may have lost the question that gave it its topic."""
    asked = Question.objects.filter(conversation=OuterRef("pk"))
    lost = Conversation.objects.filter(topic__isnull=False).exclude(Exists(asked))
    Topic.objects.filter(pk__in=lost.values("topic")).update(counted_at=None, at_risk=True)
    lost.update(topic=None, analysis=None)


@receiver(retention.changed)
def _hide_names(shortened: bool, **_: Any) -> None:
    if shortened:
        Topic.objects.update(counted_at=None, at_risk=True)
