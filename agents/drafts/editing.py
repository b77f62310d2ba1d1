"""Creating agents and changing their drafts, for the editor and the API alike."""

from copy import deepcopy
from typing import Annotated, Any
from uuid import UUID

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone
from pydantic import Field, StringConstraints, model_validator

from agents.config import options, unknown
from agents.models import Agent, Definition
from agents.providers.models import Provider
from agents.tools import config as tools
from agents.tools import credentials, rule_checks
from dashboard.audit import log
from dashboard.errors import Conflict, Forbidden, Invalid, NotFound
from dashboard.validation import Name, Payload

Prose = Annotated[str, Field(max_length=200_000)]

deleted = Signal()
# Sent with `agent`, inside the transaction that discards its draft.
discarded = Signal()
# Sent with `original` and `copy`, inside the transaction that makes the copy.
duplicated = Signal()


class StaleDraft(Conflict):
    code = "STALE_DRAFT"

    def __init__(self, agent: Agent) -> None:
        who = agent.edited_by or "Someone"
        super().__init__(f"{who} has changed this draft since you opened it.")


class DefinitionChanges(Payload):
    provider_id: str | None = None
    model: Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)] | None = None
    instructions: Prose | None = None
    system_prompt: Prose | None = None
    config: dict[str, Any] | None = Field(
        None, description="Merged key by key at every depth. `null` removes a key."
    )
    tools: list[dict[str, Any]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_protection_is_overlooked(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            has_rules = key == "rules" and given[key]
            if key not in cls.model_fields and (has_rules or unknown.protects(key, given[key])):
                raise ValueError(
                    f"`{key[:100]}` is not a field of an agent, and would protect nothing"
                )
        return given


class AgentChanges(DefinitionChanges):
    name: Name | None = None
    description: Annotated[str, Field(max_length=2000)] | None = None
    template_type: Annotated[str, Field(max_length=64)] | None = None


def apply(target: Definition, changes: DefinitionChanges, *, by_admin: bool = False) -> None:
    """Sets the fields that were given, without saving. `null` empties an optional text."""
    for name, value in changes.given().items():
        if name == "provider_id":
            target.provider = _provider(value) if value else None
        elif name == "config":
            target.config = options.patched(target.config, value or {})
        elif name == "tools" and value is not None:
            stored = credentials.for_storage(value, target.tools, by_admin=by_admin)
            rule_checks.require(stored, before=target.tools)
            target.tools = stored
        elif value is not None or name not in {"name", "instructions", "tools"}:
            setattr(target, name, (value or "").replace("\r\n", "\n"))


def _provider(pk: str) -> Provider:
    try:
        return Provider.objects.get(pk=UUID(pk))
    except (ValueError, Provider.DoesNotExist):
        raise Invalid.field("providerId", message="There is no provider with this ID.") from None


def lock(agent: Agent, revision: int | None = None) -> Agent:
    """The agent as it is now, held until the transaction ends, if it is still at `revision`."""
    current = Agent.objects.select_for_update(no_key=True).filter(pk=agent.pk).first()
    if current is None:
        raise NotFound("This agent has been deleted.")
    if revision is not None and revision != current.revision:
        raise StaleDraft(current)
    return current


def create(changes: AgentChanges, *, actor: str, by_admin: bool = False) -> Agent:
    agent = Agent(edited_by=actor, draft_editors=[actor])
    apply(agent, changes, by_admin=by_admin)
    agent.save()
    return agent


@transaction.atomic
def update(
    agent: Agent,
    changes: AgentChanges,
    *,
    actor: str,
    revision: int | None = None,
    by_admin: bool = False,
) -> Agent:
    agent = lock(agent, revision)
    before = deepcopy(agent)
    apply(agent, changes, by_admin=by_admin)
    return agent if _editable(agent) == _editable(before) else _save(agent, before, actor)


@transaction.atomic
def update_list(
    agent: Agent, changes: AgentChanges, *, actor: str, seen: int, by_admin: bool = False
) -> Agent:
    """Replaces the tools, or else the rules, unless they have changed since the revision `seen`."""
    current = lock(agent)
    changed_at = current.rules_revision if changes.tools is None else current.tools_revision
    if changed_at > min(seen, agent.revision):
        raise StaleDraft(current)
    return update(current, changes, actor=actor, by_admin=by_admin)


def _editable(agent: Agent) -> tuple[Any, ...]:
    return agent.name, agent.description, agent.template_type, agent.definition()


def _secret_names_left(before: Agent, after: Agent) -> dict[str, dict[str, str]]:
    """A variable stands for one secret at one address, and must not follow a tool to another."""
    old, new = (tools.by_label(each.tools) for each in (before, after))
    return {
        label: {
            header: written
            for header, written in headers.items()
            if credentials.headers_of(old[label]).get(header)
            == credentials.headers_of(new[label]).get(header)
        }
        for label, headers in before.secret_names.items()
        if label in old and label in new and old[label].get("url") == new[label].get("url")
    }


def _save(agent: Agent, before: Agent, actor: str) -> Agent:
    agent.revision += 1
    if agent.tools != before.tools:
        agent.tools_revision = agent.revision
        agent.secret_names = _secret_names_left(before, agent)
    if agent.options.guardrail.categories != before.options.guardrail.categories:
        agent.rules_revision = agent.revision
    if agent.live_version and agent.live_version.digest() == agent.digest():
        agent.draft_editors = []
    elif agent.definition() != before.definition():
        agent.draft_editors = sorted({*agent.draft_editors, actor})
    agent.edited_by = actor
    agent.save()
    return agent


@transaction.atomic
def discard(agent: Agent, *, actor: str, revision: int | None = None) -> Agent:
    """Sets the draft back to what was published last."""
    agent = lock(agent, revision)
    if agent.last_published is None:
        raise Conflict("This agent is not published, so there is no live version to go back to.")
    before = deepcopy(agent)
    for name, value in agent.last_published.definition().items():
        setattr(agent, name, value)
    discarded.send(Agent, agent=agent)
    return _save(agent, before, actor)


@transaction.atomic
def duplicate(agent: Agent, *, actor: str) -> Agent:
    """The copy has the same tools and secrets, so it needs approval if the original does."""
    copy = Agent.objects.create(
        name=f"{agent.name[:121]} (copy)",
        description=agent.description,
        template_type=agent.template_type,
        secret_names=agent.secret_names,
        edited_by=actor,
        draft_editors=sorted({*agent.draft_editors, actor}),
        requires_approval=agent.requires_approval,
        **agent.definition(),
    )
    for allowed in agent.allowed_domains.all():
        copy.allowed_domains.create(domain=allowed.domain)
    duplicated.send(Agent, original=agent, copy=copy)
    return copy


def why_not_to_delete(agent: Agent, *, by_admin: bool, may_publish: bool) -> str:
    if not agent.versions.exists():
        return ""
    if agent.requires_approval and not by_admin:
        return (
            f"“{agent}” needs approval to publish, so only an admin, or an API key with the admin "
            "ACL, can delete it."
        )
    if not may_publish:
        return f"“{agent}” has been published, so only an editor or an admin can delete it."
    return ""


def delete(agent: Agent, *, actor: str, by_admin: bool = False, may_publish: bool = True) -> None:
    """Empties the agent's own row. What hangs on it goes on the signal."""
    with transaction.atomic():
        agent = lock(agent)
        if reason := why_not_to_delete(agent, by_admin=by_admin, may_publish=may_publish):
            raise Forbidden(reason)
        agent.deleted_at = timezone.now()
        agent.live_version = agent.trial = agent.provider = None
        agent.instructions = agent.system_prompt = agent.description = ""
        agent.config, agent.tools, agent.secret_names = {}, [], {}
        agent.save()
        checks = ", and its required checks with it" if agent.has_required_checks else ""
        log.record(actor, log.Action.AGENT_DELETED, f"“{agent}”{checks}", [agent])
    deleted.send(Agent, agent=agent, actor=actor)
