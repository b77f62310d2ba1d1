"""Makes providers and agents here from another application's, under the same IDs.

So apps change only their host, and a second run can tell what is here already and leave it alone.
Each function returns what needs a person.
"""

from collections.abc import Iterator
from uuid import UUID

from django.db import transaction

from agents.config.schema import AgentConfig, without
from agents.domains import allow_list
from agents.drafts import editing, readiness
from agents.drafts.editing import AgentChanges
from agents.models import Agent
from agents.providers.kinds import Kind
from agents.providers.models import Provider
from agents.tools import credentials
from conversations.records.moving_in.studio import Raw
from dashboard.errors import Refusal
from dashboard.outbound.addresses import check_url
from dashboard.validation import validate

_TEXTS = ("name", "description", "templateType", "model", "instructions", "systemPrompt")


def provider(theirs: Raw) -> Iterator[str]:
    kind, given, name = (
        theirs.get("providerName"),
        theirs.get("input") or {},
        str(theirs["name"])[:128],
    )
    if kind == Kind.QUOTES:
        Provider.quotes()
        return
    if kind not in Kind.values:
        yield f"The provider “{name}” is of the kind {kind}, which is not here. Add another."
        return
    address = given.get("baseUrl") or given.get("azureEndpoint") or ""
    try:
        fields = {
            "name": name,
            "kind": kind,
            "base_url": address and check_url(address),
            "deployment": given.get("azureDeployment") or "",
            "api_version": given.get("apiVersion") or "",
            "default_model": given.get("defaultModel") or "",
        }
    except ValueError as error:
        yield f"The provider “{name}” was left out. {error}"
        return
    ours, _ = Provider.objects.get_or_create(pk=UUID(theirs["id"]), defaults=fields)
    if given.get("apiKey") and not ours.sealed_key:
        yield f"Enter the key of the provider “{ours}”, under Settings, Providers."


@transaction.atomic
def agent(theirs: Raw, domains: list[str], *, actor: str) -> list[str]:
    ours, notes = Agent(pk=UUID(theirs["id"]), edited_by=actor), []
    config = theirs.get("config") or {}
    unreadable = AgentConfig.of(config).unreadable
    notes += [
        f"Its config.{'.'.join(path)} was left out: {why}." for path, why in unreadable.items()
    ]
    fields = {name: theirs.get(name) for name in _TEXTS} | {"config": without(config, unreadable)}
    editing.apply(ours, validate(AgentChanges, fields))
    ours.provider = Provider.named_by(theirs.get("providerId") or "")
    for tool in theirs.get("tools") or []:
        name = tool.get("name") or tool.get("type")
        # They come masked, or else are secrets that nobody chose to copy.
        if headers := tool.get("headers"):
            notes.append(f"Enter the headers of its tool “{name}” again: {', '.join(headers)}.")
            tool = {**tool, "headers": {}}
        try:
            ours.tools = credentials.for_storage(
                [*credentials.masked(ours.tools), tool], ours.tools, by_admin=True
            )
        except Refusal as refusal:
            notes.append(f"Its tool “{name}” was left out. {refusal.message}")
    ours.save(force_insert=True)
    # One that cannot be read fails the agent, since leaving it out could open the agent to all.
    allow_list.add(ours, domains)
    return notes


def still_needed(ours: Agent, theirs: Raw) -> list[str]:
    was_live = theirs.get("status") == "published" and not ours.live_version_id
    return readiness.problems_at_publishing(ours) + ["Publish it, as it was there."] * was_live
