from django.db import transaction
from django.db.models import Max
from django.dispatch import Signal
from django.urls import reverse

from agents.drafts import changes, editing, readiness
from agents.models import Agent, Definition, Version
from dashboard.audit import log
from dashboard.webhooks.announcing import Event, announce

# A receiver refuses by raising. `override` is an admin's wish to publish all the same.
about_to_publish = Signal()

_ROLLED_BACK = "Rolled back to "


@transaction.atomic
def publish(
    agent: Agent, *, actor: str, note: str = "", revision: int | None = None, override: bool = False
) -> Agent:
    """Makes the draft live as the next version. A draft that equals the live one changes nothing."""
    agent = editing.lock(agent, revision)
    readiness.require(agent)
    if agent.live_version is None or changes.between(agent.live_version, agent):
        about_to_publish.send(Agent, agent=agent, actor=actor, override=override)
        version = _go_live(agent, agent, actor, note)
        log.record(actor, log.Action.PUBLISHED, f"“{agent}” {version}")
    return agent


@transaction.atomic
def roll_back(agent: Agent, earlier: Version, *, actor: str) -> Agent:
    """Makes an earlier version live again under a new number. The draft is left as it is."""
    agent = editing.lock(agent)
    readiness.require(earlier)
    version = _go_live(agent, earlier, actor, f"{_ROLLED_BACK}{earlier}")
    log.record(actor, log.Action.ROLLED_BACK, f"“{agent}” to {earlier}, as {version}")
    return agent


@transaction.atomic
def unpublish(agent: Agent, *, actor: str) -> Agent:
    agent = editing.lock(agent)
    if agent.live_version is not None:
        log.record(actor, log.Action.UNPUBLISHED, f"“{agent}” {agent.live_version}")
        agent.live_version = None
        agent.save(update_fields=["live_version", "updated_at"])
    return agent


def requires_checks(agent: Agent) -> bool:
    """Only publishing through the gate lifts it: not editing, unpublishing or rolling back."""
    published = agent.versions.exclude(note__startswith=_ROLLED_BACK)
    definitions = [agent, agent.versions.first(), published.first()]
    return any(each.options.require_checks for each in definitions if each)


def next_number(agent: Agent) -> int:
    return int(agent.versions.aggregate(last=Max("number", default=0))["last"]) + 1


def _go_live(agent: Agent, source: Definition, actor: str, note: str) -> Version:
    version = agent.versions.create(
        number=next_number(agent), author=actor, note=note, **source.definition()
    )
    agent.live_version = version
    agent.save(update_fields=["live_version", "updated_at"])
    history = reverse("agents:versions", args=[agent.pk])
    announce(Event.AGENT_PUBLISHED, agent, history, version=version.number)
    return version
