from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.dispatch import receiver

from conversations.improving.fixes.models import Fix, Gap, Proposal
from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics.signals import finding_topics_in_use, merged
from conversations.records.privacy import erasure


@receiver(merged)
def _follow(topic: Topic, into: Topic, **_: Any) -> None:
    from conversations.improving.fixes import outcomes

    Gap.objects.filter(topic=topic).delete()
    Proposal.objects.filter(topic=topic).update(topic=into)
    Fix.objects.filter(topic=topic).update(topic=into)
    for fix in Fix.objects.filter(topic=into):
        outcomes.recount(fix)


@receiver(finding_topics_in_use)
def _worked_on(agent_id: UUID, **_: Any) -> set[int]:
    work = (Fix.objects.all(), Proposal.objects.all(), Gap.objects.filter(dismissed=True))
    own = (rows.filter(agent=agent_id).exclude(topic=None) for rows in work)
    return {pk for rows in own for pk in rows.values_list("topic", flat=True)}


@receiver(erasure.hiding)
def _remove_quoting_proposals(conversations: QuerySet[Conversation], **_: Any) -> None:
    from conversations.improving.fixes import quoting

    quoting.remove_with(conversations)
