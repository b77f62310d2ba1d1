from datetime import datetime
from typing import Any

from django.dispatch import receiver

from agents.drafts import editing
from agents.models import Agent
from conversations.privacy import erasure, holdings, sweep, user_data
from conversations.transfer import files, importing
from dashboard.app_settings import retention
from dashboard.jobs.models import Job


@receiver(editing.deleted)
def _erase_with_agent(agent: Agent, actor: str, **_: Any) -> None:
    holdings.remove_with_deleted_agents()
    erasure.delete(agent.conversations.filter(deleted_at=None), actor=actor, where=f"of “{agent}”")


@receiver(sweep.tidying)
def _finish_deleting_agents(**_: Any) -> None:
    """A crash, or a turn that ended later, may have left something."""
    holdings.remove_with_deleted_agents()


@receiver(retention.changed)
def _apply_retention(actor: str, shortened: bool, **_: Any) -> None:
    if shortened:
        files.discard(files.current())
    sweep.start(actor=actor, asked=True)


@receiver(importing.beginning)
def _make_room(job: Job, **_: Any) -> None:
    """A conversation that is about to go would keep its own replacement out."""
    erasure.hide_the_doomed(job)


@receiver(importing.arriving)
def _name_the_erased(user_ids: list[str], **_: Any) -> dict[str, datetime]:
    return user_data.last_erasures(user_ids)
