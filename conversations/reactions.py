"""What conversations do when a lower layer announces a change."""

from typing import Any

from django.dispatch import receiver

from agents import drafts
from agents.models import Agent
from conversations import erasure
from conversations.turns import cache


@receiver(drafts.deleted)
def _erase_with_agent(agent: Agent, actor: str, **_: Any) -> None:
    cache.purge(agent)
    erasure.hide(list(agent.conversations.values_list("pk", flat=True)))
