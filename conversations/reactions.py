"""What conversations do when a lower layer announces a change."""

from collections.abc import Callable
from typing import Any

from django.db import connection
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils import timezone

from agents import drafts, publishing
from agents.models import Agent, Version
from agents.tools.config import with_headers
from conversations import erasure, sweep
from conversations.exports import files
from conversations.models import CachedAnswer, Check, Memory, Rehearsal
from conversations.turns import pulse
from dashboard import commands
from dashboard.app_settings import retention
from dashboard.audit import log
from dashboard.upkeep import rotation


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
    # With PostgreSQL, other servers may be streaming, and only a missing pulse tells.
    if connection.vendor == "sqlite":
        pulse.settle_abandoned(timezone.now())


@receiver(rotation.resealing)
def _reseal_tool_headers(reseal: Callable[[str], str], **_: Any) -> None:
    for model in (Agent, Version, Rehearsal):
        rows: QuerySet[Any] = model._base_manager.select_for_update()
        for pk, tools in rows.values_list("pk", "tools"):
            if (resealed := with_headers(tools, reseal)) != tools:
                rows.filter(pk=pk).update(tools=resealed)


@receiver(publishing.about_to_publish)
def _require_checks(agent: Agent, actor: str, override: bool, **_: Any) -> None:
    # It loads the engine, which would add a second to the start of every command.
    from conversations.rehearsals import checks

    if not agent.options.require_checks or (standing := checks.standing(agent)).passed:
        return
    if not override:
        raise checks.ChecksNotPassed(f"Publishing needs the checks to pass. {standing}")
    log.record(actor, log.Action.CHECKS_OVERRIDDEN, f"“{agent}”. {standing}")
