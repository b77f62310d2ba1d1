"""Keeps topics' counts and names true to their conversations."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, Min, Q, QuerySet
from django.utils import timezone

from conversations.models import UNHELPED, Conversation, Resolution
from conversations.models.conversation import ConversationQuerySet, users_of
from conversations.models.topic import UNNAMED, Topic
from conversations.outcomes.topics import naming, signals
from conversations.outcomes.topics.models import MONTH, WEEK, Question
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict

# Days pass, and conversations expire, with nothing else happening.
RECOUNT_AFTER = timedelta(hours=6)
_LEAST_GROWTH = 5


def mark(topic_ids: Iterable[int | None]) -> None:
    """The next `refresh` counts these again."""
    if ids := sorted(filter(None, topic_ids)):
        Topic.objects.filter(pk__in=ids).exclude(counted_at=None).update(counted_at=None)


def _due() -> QuerySet[Topic]:
    old = Q(counted_at=None) | Q(counted_at__lt=timezone.now() - RECOUNT_AFTER)
    return Topic.objects.filter(old | Q(at_risk=True), merged_into=None)


def is_due() -> bool:
    return _due().exists()


def refresh() -> None:
    for pk in list(_due().values_list("pk", flat=True)):
        recount(pk)


def recount(topic_id: int) -> None:
    """A topic with no conversations left is removed."""
    started = timezone.now()
    # Set first, so that a mark which comes while this counts is not lost.
    Topic.objects.filter(pk=topic_id).update(counted_at=started)
    if (topic := Topic.objects.filter(pk=topic_id, merged_into=None).first()) is None:
        return
    counts = {**_counts(topic), "typical_question": naming.most_typical(topic)}
    with transaction.atomic():
        if (topic := Topic.objects.select_for_update().filter(pk=topic_id).first()) is None:
            return
        if not counts["conversations"] and not _conversations(topic).exists():
            _remove(topic)
            return
        topic.conversations = counts["conversations"]
        naming.keep_true(topic)
        names = {"name": topic.name, "named_by": topic.named_by, "basis": topic.basis}
        Topic.objects.filter(pk=topic_id).update(**counts, **names, at_risk=False)


def _conversations(topic: Topic) -> ConversationQuerySet:
    return Conversation.objects.visible(retention_settings.current()).filter(topic=topic)


def _counts(topic: Topic) -> dict[str, Any]:
    now = timezone.now()
    unhelped = Q(resolution__in=UNHELPED, created_at__gt=now - MONTH)
    found = (
        _conversations(topic)
        .counted()
        .aggregate(
            conversations=Count("pk"),
            unresolved=Count("pk", filter=Q(resolution=Resolution.UNRESOLVED)),
            unhelped=Count("pk", filter=Q(resolution__in=UNHELPED)),
            this_week=Count("pk", filter=Q(created_at__gt=now - WEEK)),
            before=Count("pk", filter=Q(created_at__range=(now - 4 * WEEK, now - WEEK))),
            first=Min("created_at"),
            unhelped_users=users_of(unhelped),
        )
    )
    found["from_history"] = _conversations(topic).history().count()
    found["conversations"] += found["from_history"]
    first, before = found.pop("first"), found.pop("before")
    # In an agent's first weeks everything is new and growing, which tells nobody anything.
    older = Conversation.objects.filter(agent=topic.agent_id, created_at__lt=now - 2 * WEEK)
    found["trend"] = ""
    if first and older.counted().exists():
        if first > now - WEEK and not found["from_history"]:
            found["trend"] = Topic.Trend.NEW
        elif found["this_week"] >= max(_LEAST_GROWTH, 2 * before / 3):
            found["trend"] = Topic.Trend.GROWING
    return found


def _remove(topic: Topic) -> None:
    Conversation.objects.filter(topic=topic).update(topic=None)
    Question.objects.filter(like__in=[topic, *topic.merged.all()]).update(like=None)
    topic.delete()


@transaction.atomic
def merge(topic: Topic, into: Topic) -> None:
    moving = Conversation.objects.filter(topic=topic).order_by("pk")
    list(moving.select_for_update(no_key=True).values_list("pk"))
    held = Topic.objects.select_for_update().filter(pk__in=[topic.pk, into.pk], merged_into=None)
    if len(held.order_by("pk")) != 2:
        raise Conflict("One of these topics has just been merged or removed.")
    Question.objects.filter(in_name=True, conversation__topic=topic).update(in_name=False)
    Conversation.objects.filter(topic=topic).update(topic=into)
    # Its name goes now, because nothing would keep it true.
    Topic.objects.filter(Q(pk=topic.pk) | Q(merged_into=topic)).update(
        merged_into=into, name=UNNAMED, conversations=0
    )
    signals.merged.send(None, topic=topic, into=into)
    recount(into.pk)
