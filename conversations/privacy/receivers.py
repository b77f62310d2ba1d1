from typing import Any

from django.dispatch import receiver

from agents.drafts import editing
from agents.models import Agent
from conversations.cache.models import CachedAnswer
from conversations.memory.models import Memory
from conversations.privacy import erasure, sweep
from conversations.rehearsals.models import Check, Rehearsal
from conversations.transfer import files
from dashboard.app_settings import retention


@receiver(editing.deleted)
def _erase_with_agent(agent: Agent, actor: str, **_: Any) -> None:
    for model in (CachedAnswer, Memory, Rehearsal, Check):
        model.objects.filter(agent=agent).delete()
    erasure.delete(agent.conversations.filter(deleted_at=None), actor=actor, where=f"of “{agent}”")


@receiver(retention.changed)
def _apply_retention(actor: str, shortened: bool, **_: Any) -> None:
    if shortened:
        files.discard(files.current())
    sweep.start(actor=actor, asked=True)
