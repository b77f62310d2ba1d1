from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver

from conversations.improving.fixes.models import Fix, Gap, Proposal
from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics.signals import merged
from conversations.records.privacy import erasure


@receiver(merged)
def _follow(topic: Topic, into: Topic, **_: Any) -> None:
    from conversations.improving.fixes import outcomes

    Gap.objects.filter(topic=topic).delete()
    Proposal.objects.filter(topic=topic).update(topic=into)
    Fix.objects.filter(topic=topic).update(topic=into)
    for fix in Fix.objects.filter(topic=into):
        outcomes.recount(fix)


@receiver(erasure.hiding)
def _remove_quoting_proposals(conversations: QuerySet[Conversation], **_: Any) -> None:
    from conversations.improving.fixes import quoting

    quoting.remove_with(conversations)
