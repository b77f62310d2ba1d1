from typing import Any

from django.dispatch import receiver

from agents.models import Agent
from agents.releases import publishing
from dashboard.audit import log


@receiver(publishing.about_to_publish)
def _require_checks(agent: Agent, actor: str, override: bool, **_: Any) -> None:
    # It loads the engine, which would add a second to the start of every command.
    from conversations.rehearsals import checks

    if not agent.options.require_checks or (standing := checks.standing(agent)).passed:
        return
    if not override:
        raise checks.ChecksNotPassed(f"Publishing needs the checks to pass. {standing}")
    log.record(actor, log.Action.CHECKS_OVERRIDDEN, f"“{agent}”. {standing}")
