from typing import Any

from django.dispatch import receiver

from conversations.improving.fixes.models import Fix, Gap, Proposal
from conversations.models.topic import Topic
from conversations.outcomes.topics.signals import merged


@receiver(merged)
def _follow(topic: Topic, into: Topic, **_: Any) -> None:
    from conversations.improving.fixes import outcomes

    Gap.objects.filter(topic=topic).delete()
    Proposal.objects.filter(topic=topic).update(topic=into)
    Fix.objects.filter(topic=topic).update(topic=into)
    for fix in Fix.objects.filter(topic=into):
        outcomes.recount(fix)
