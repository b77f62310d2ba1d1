"""Uses what was learned on conversations that have no verdict."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING
from uuid import UUID

from django.utils import timezone

from conversations.models import QUIET, Conversation, Message, Reason
from conversations.outcomes.learning.models import Classifier
from dashboard.app_settings import retention
from dashboard.storage import bulk

if TYPE_CHECKING:
    from conversations.outcomes.learning.regression import Model, Said

# People say thanks and leave, helped or not. A vote or a sign of failure is never overruled.
_WEAK_REASONS = (Reason.ANSWERED, Reason.THANKED, Reason.LEARNED)
UNHELPED_ABOVE = 0.5


def overrules(reason: str | None, chance: float | None) -> bool:
    """Whether a conversation with this reason counts as unhelped on the classifier's word."""
    return reason in _WEAK_REASONS and chance is not None and chance > UNHELPED_ABOVE


def said_in(messages: Sequence[Message]) -> "Said":
    return [(each.role, each.text) for each in messages if each.text and not each.replaced]


def chances(
    model: "Model", conversations: Sequence[Conversation], messages: Mapping[int, list[Message]]
) -> dict[int, float]:
    """By key, for those that are finished and still have their words."""
    from conversations.outcomes.learning import regression

    since = timezone.now() - QUIET
    said = {c.pk: said_in(messages[c.pk]) for c in conversations if c.last_message_at <= since}
    said = {pk: words for pk, words in said.items() if words}
    found = model.chances(regression.counted([*said.values()])).tolist() if said else []
    return dict(zip(said, found, strict=True))


def infer(conversations: Sequence[Conversation], messages: Mapping[int, list[Message]]) -> None:
    """Sets and stores each one's `unhelped_chance`. Call it while holding their rows."""
    kept = Classifier.objects.filter(
        agent__in={each.agent_id for each in conversations},
        read_from__gt=retention.current().content_cutoff,
    )
    # One that the classifier learned from keeps the chance that it got while it was left out.
    unseen = [c for c in conversations if c.correction is None or c.unhelped_chance is None]
    found: dict[int, float] = {}
    for classifier in kept:
        from conversations.outcomes.learning.regression import Model

        own = [each for each in unseen if each.agent_id == classifier.agent_id]
        found |= chances(Model.unpacked(classifier.weights), own, messages)
    store(unseen, found)


def store(conversations: Sequence[Conversation], found: Mapping[int, float]) -> None:
    changed = [each for each in conversations if each.unhelped_chance != found.get(each.pk)]
    for each in changed:
        each.unhelped_chance = found.get(each.pk)
    bulk.update(changed, ["unhelped_chance"])


def forget(agent_id: UUID) -> None:
    """For a verdict that is withdrawn. Erasing its conversation would no longer reach the classifier."""
    Classifier.objects.filter(agent=agent_id).delete()
