from typing import Any

from django.dispatch import receiver

from agents.drafts import editing
from agents.models import Agent
from agents.releases import publishing
from conversations.rehearsals.models import Check
from dashboard.audit import log


@receiver(publishing.about_to_publish)
def _require_checks(agent: Agent, actor: str, override: bool, **_: Any) -> None:
    # It loads the engine, which would add a second to the start of every command.
    from conversations.rehearsals import checks

    if not publishing.requires_checks(agent) or (standing := checks.standing(agent)).passed:
        return
    if not override:
        raise checks.ChecksNotPassed(f"Publishing needs the checks to pass. {standing}")
    log.record(actor, log.Action.CHECKS_OVERRIDDEN, f"“{agent}”. {standing}")


@receiver(editing.duplicated)
def _copy_written_checks(original: Agent, copy: Agent, **_: Any) -> None:
    """A check that holds a user's words stays with the agent that they were said to."""
    written = original.checks.filter(conversation=None)
    for fields in written.values("name", "messages", "recording", "expect"):
        Check.objects.create(agent=copy, **fields)
