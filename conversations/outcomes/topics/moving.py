"""Moves questions between topics, without undoing what people have done with those topics."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef

from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics import signals, upkeep
from conversations.outcomes.topics.models import Question
from dashboard.errors import Conflict
from dashboard.storage.batches import give_way

_BATCH = 1000


def fixed_topics(agent_id: UUID) -> set[int]:
    """Those that people named, merged or worked on. They may gain questions, and never lose any."""
    topics = Topic.objects.filter(agent=agent_id)
    named = topics.filter(merged_into=None).exclude(named_by=Topic.Namer.WORDS)
    # Only a person's merge leaves questions behind, to attract more of their kind.
    merged = topics.exclude(merged_into=None).filter(
        Exists(Question.objects.filter(like=OuterRef("pk")))
    )
    answers: list[tuple[Any, Any]] = signals.finding_topics_in_use.send(None, agent_id=agent_id)
    return set(named.values_list("pk", flat=True)).union(
        *merged.values_list("pk", "merged_into"),
        *(ids for _, ids in answers),
    )


@transaction.atomic
def put(question_ids: Sequence[int], topic_id: int) -> None:
    if not question_ids:
        return
    questions = Question.objects.filter(pk__in=question_ids)
    # Everything locks conversations, then topics, then questions.
    asking = Conversation.objects.filter(pk__in=questions.values("conversation")).order_by("pk")
    held = dict(asking.select_for_update(no_key=True).values_list("pk", "topic"))
    left = set(filter(None, held.values()))
    topics = Topic.objects.select_for_update().filter(pk__in={topic_id, *left}).order_by("pk")
    if topic := next((each for each in topics if each.pk == topic_id), None):
        shown = topic.merged_into_id or topic.pk
        upkeep.mark({shown, *left})
        # Erasing a question would no longer reach the name that it helped to make.
        named = questions.filter(in_name=True).values("conversation__topic")
        Topic.objects.filter(pk__in=named).update(at_risk=True)
        questions.update(like=topic, in_name=False)
        Conversation.objects.filter(pk__in=held).update(topic=shown)


def absorb(topic_id: int, into_id: int) -> None:
    """A merge that nobody asked for. The topic's address leads to the other from now on."""
    own = Question.objects.filter(like=topic_id)
    while len(ids := list(own.values_list("pk", flat=True)[: _BATCH + 1])) > _BATCH:
        put(ids[:_BATCH], into_id)
        give_way()
    found = Topic.objects.select_related("merged_into").in_bulk([topic_id, into_id])
    if len(found) < 2:
        return
    topic, into = found[topic_id], found[into_id]
    with suppress(Conflict), transaction.atomic():
        upkeep.merge(topic, into.merged_into or into)
        own.update(like=into)
        if Topic.objects.get(pk=topic_id).named_by != Topic.Namer.WORDS:
            raise Conflict("Somebody has just named this topic.")
    give_way()
