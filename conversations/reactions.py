"""What conversations do when a lower layer announces a change."""

from typing import Any

from django.db import connection
from django.dispatch import receiver
from django.utils import timezone

from agents import drafts, publishing
from agents.models import Agent
from conversations import erasure, sweep
from conversations.exports import files
from conversations.models import CachedAnswer, Check, Memory, Rehearsal
from conversations.rehearsals import checks
from dashboard import commands
from dashboard.app_settings import retention
from dashboard.audit import log


@receiver(drafts.deleted)
def _erase_with_agent(agent: Agent, actor: str, **_: Any) -> None:
    for model in (CachedAnswer, Memory, Rehearsal, Check):
        model.objects.filter(agent=agent).delete()
    erasure.delete(agent.conversations.filter(deleted_at=None), actor=actor, where=f"of “{agent}”")


@receiver(retention.changed)
def _apply_retention(actor: str, shortened: bool, **_: Any) -> None:
    if shortened:
        files.discard(files.current())
    sweep.start(actor=actor, asked=True)


@receiver(commands.serving)
def _settle_after_restart(**_: Any) -> None:
    # With PostgreSQL, other servers may be streaming. The sweep settles theirs by age.
    if connection.vendor == "sqlite":
        sweep.settle_abandoned(timezone.now())


@receiver(publishing.about_to_publish)
def _require_checks(agent: Agent, actor: str, override: bool, **_: Any) -> None:
    if not agent.options.require_checks or (standing := checks.standing(agent)).passed:
        return
    if not override:
        raise checks.ChecksNotPassed(f"Publishing needs the checks to pass. {standing}")
    log.record(actor, log.Action.CHECKS_OVERRIDDEN, f"“{agent}”. {standing}")
