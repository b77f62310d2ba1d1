"""Which agents an entry of the audit log concerns, when its action was on conversations."""

from collections.abc import Sequence
from uuid import UUID

from agents.models import Agent
from conversations.models import Conversation
from dashboard.storage import sql
from dashboard.storage.batches import in_batches


def agents_of(ids: Sequence[int]) -> list[Agent]:
    found: set[UUID] = set()
    for batch in in_batches(ids, 100_000):
        rows = Conversation.objects.filter(pk__in=sql.among(batch))
        found.update(rows.order_by().values_list("agent", flat=True).distinct())
    return list(Agent._base_manager.filter(pk__in=found))
