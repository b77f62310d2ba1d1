"""Whether a draft or version can run, and the snapshot that the engine runs."""

from collections.abc import Iterator
from dataclasses import replace

from django.conf import settings

from agents.config import unknown
from agents.config.backup import Backup
from agents.config.guardrail import Guardrail
from agents.config.schema import AgentConfig
from agents.engine.spec import AgentSpec, Route
from agents.knowledge import index_names
from agents.knowledge.models import AlgoliaAccount
from agents.models import Agent, Definition, Version
from agents.providers import prices
from agents.providers.kinds import Kind
from agents.providers.models import Connection, Provider
from agents.tools import config as tools
from agents.tools import credentials, rule_checks
from agents.tools.ignored import without_effect
from dashboard.errors import Conflict, Invalid
from dashboard.storage import sql
from dashboard.storage.encryption import UnreadableSecret, digest

_MOST_KEPT = 256
_NOT_SETTINGS = ("_state", "last_used_at")
_built: dict[str, AgentSpec] = {}


class CannotRun(Conflict):
    code = "AGENT_CANNOT_RUN"

    def __init__(self, reasons: list[str]) -> None:
        super().__init__(" ".join(["This agent cannot run.", *reasons]))


def model_of(definition: Definition) -> str:
    provider = definition.provider
    if provider is None:
        return definition.model
    if provider.built_in:
        return provider.default_model
    return definition.model or provider.default_model or provider.deployment


def _unpriced(definition: Definition, connection: Connection) -> list[str]:
    config = definition.options
    if not config.budget.caps_money:
        return []
    suggesting = config.suggestions.enabled and connection.kind != Kind.AZURE
    models = {model_of(definition), suggesting and config.suggestions.model.strip()}
    return [
        _no_price(model)
        for model in models
        if model and prices.cost(connection, str(model), 1, 1) is None
    ]


def _route(definition: Definition, chosen: Backup | Guardrail) -> Route | None:
    """None if its provider is not there, or has no model to fall back on."""
    provider = Provider.named_by(chosen.provider_id) if chosen.provider_id else definition.provider
    if provider is None:
        return None
    is_own = provider == definition.provider and isinstance(chosen, Guardrail)
    model = model_of(
        Agent(provider=provider, model=chosen.model.strip() or definition.model * is_own)
    )
    try:
        return Route(provider.connection(), model) if model else None
    except UnreadableSecret:
        return None


def _backup(definition: Definition, config: AgentConfig) -> Route | None:
    return _route(definition, config.backup) if config.backup.is_set else None


def _guard(definition: Definition, config: AgentConfig) -> Route | None:
    return judge_of(definition, config.guardrail) if config.guardrail.needs_a_model else None


def judge_of(definition: Definition, guardrail: Guardrail) -> Route | None:
    """The language model that would judge by its rules."""
    route = _route(definition, guardrail)
    return route if route and route.connection.kind != Kind.QUOTES else None


def models_called(definition: Definition) -> dict[str, tuple[Provider, str]]:
    """The provider and the name of each language model that it calls, by what the model is for."""
    spec, own = snapshot(None, Agent(**definition.definition())), definition.provider
    config = spec.config
    called = {"Model": (own, spec.model)}
    if config.suggestions.enabled:
        called["Model for suggestions"] = own, spec.suggestions_model
    for purpose, route, chosen in (
        ("Backup model", spec.backup, config.backup),
        ("Guardrails' model", spec.guard, config.guardrail),
    ):
        if route:
            called[purpose] = Provider.named_by(chosen.provider_id) or own, route.model
    return {
        purpose: (provider, model)
        for purpose, (provider, model) in called.items()
        if provider and not provider.built_in
    }


def _idle_safeguards(definition: Definition) -> list[str]:
    config = definition.options
    backup, guard = _backup(definition, config), _guard(definition, config)
    faults = {
        "Its backup has no provider or model that is here. "
        "Choose them under Model (by API, config.backup).": config.backup.is_set and not backup,
        "A guardrail needs a language model to judge it, and it has no such model. Under Guardrails, "
        "choose one, or empty the rule's “What to block” and list phrases (by API, "
        "config.guardrail).": config.guardrail.needs_a_model and not guard,
        "Its guardrails are on, but it has no rule. Add one, or turn them off (by API, "
        "config.guardrail).": config.guardrail.enabled and not config.guardrail.categories,
        "Its redaction has no kinds to hide from the model. Choose some (by API, "
        "config.redaction).": config.redaction.model and not config.redaction.kinds,
    }
    return [fault for fault, holds in faults.items() if holds] + [
        _no_price(route.model)
        for route in (backup, guard)
        if route
        and config.budget.caps_money
        and prices.cost(route.connection, route.model, 1, 1) is None
    ]


def _no_price(model: object) -> str:
    return f"It has a cap in dollars, but the price of “{model}” is unknown. Cap tokens, or set a price."


def problems(definition: Definition) -> list[str]:
    found = []
    if definition.provider is None:
        found.append("It has no provider: choose one under Model (by API, providerId).")
    elif not model_of(definition):
        found.append("It has no model: choose one under Model (by API, model).")
    else:
        try:
            found += _unpriced(definition, definition.provider.connection())
        except UnreadableSecret as error:
            found.append(error.message)
    found += [
        f"Its tool “{tool['name']}” is of the type {tool['type']}, which Greenroom does not run."
        for tool in definition.tools
        if tool["type"] not in tools.TYPES
    ]
    found += [
        f"Its tool “{tool['name']}” dates from before Greenroom ran its type. Open it and save it."
        for tool in definition.tools
        if tool["type"] in tools.TYPES and not tools.runs(tool)
    ]
    return found


def refused_keys(definition: Definition) -> list[unknown.UnknownKey]:
    return [key for key in unknown.keys_in(definition.options) if key.danger]


def false_protections(definition: Definition) -> list[str]:
    found = [
        f"Its setting {key} would protect nothing: {key.danger}. "
        "Remove it from the draft, at the top of the editor (by API, set it to null)."
        for key in refused_keys(definition)
    ]
    found += _idle_safeguards(definition)
    # Saving a tool refuses these, but an earlier release may have stored one.
    for position, tool in enumerate(definition.tools):
        try:
            tools.checked(tool, position)
        except Invalid as refusal:
            found.append(f"Its tool “{tool['name']}” must be changed: {refusal.message}")
    return found + [fault.msg for fault in rule_checks.faults(definition.tools)]


def ignored_settings(definition: Definition) -> list[str]:
    """The settings that are kept but change nothing, by their paths in the API."""
    config, provider = definition.options, definition.provider
    found = [str(key) for key in unknown.keys_in(config) if not key.danger]
    if provider and provider.kind == Kind.AZURE and config.suggestions.model.strip():
        found.append("config.suggestions.model")  # only the provider's deployment can be called
    return [*found, *without_effect(definition.tools)]


def indices_of(definition: Definition) -> set[str]:
    searches = [tool for tool in definition.tools if tool["type"] == "algolia_search_index"]
    return {each["index"] for tool in searches for each in tool["indices"]}


def missing_indices(definition: Definition) -> list[str]:
    return index_names.missing(indices_of(definition))


def searches_in_vain(definition: Definition) -> list[str]:
    return [
        f"It searches “{name}”, but there is no such index. If it was deleted, make it again under "
        "Knowledge, or choose another under Tools and knowledge."
        for name in missing_indices(definition)
    ]


def _idle_recommendations(definition: Definition) -> Iterator[str]:
    for tool in map(tools.parse_stored, definition.tools):
        if not isinstance(tool, tools.Recommend):
            continue
        if not AlgoliaAccount.objects.exists():
            yield "Its tool algolia_recommend only runs at Algolia. Connect it under Knowledge."
        if not tool.allowed_configs:
            yield "Its tool algolia_recommend has no allowedConfigs. Give it one."


def problems_at_publishing(definition: Definition) -> list[str]:
    """Stricter than `problems`, which would stop a version that is already live."""
    return [
        *problems(definition),
        *false_protections(definition),
        *_idle_recommendations(definition),
        *searches_in_vain(definition),
    ]


def require(definition: Definition) -> None:
    if reasons := problems_at_publishing(definition):
        raise CannotRun(reasons)


def require_true_protections(definition: Definition) -> None:
    if reasons := false_protections(definition):
        raise CannotRun(reasons)


def snapshot(agent: Agent | None, definition: Definition) -> AgentSpec:
    """A version's is kept, under all that it was built from, so it can never be out of date."""
    if isinstance(definition, Version) and definition.provider:
        key = _all_that_makes(definition, definition.provider)
        if not (spec := _built.get(key)):
            if len(_built) >= _MOST_KEPT:
                _built.clear()
            spec = _built[key] = _build(agent, definition)
    else:
        spec = _build(agent, definition)
    # These name providers of their own, which are read anew.
    backup, guard = _backup(definition, spec.config), _guard(definition, spec.config)
    return replace(spec, backup=backup, guard=guard) if backup or guard else spec


def _all_that_makes(version: Version, provider: Provider) -> str:
    its = [getattr(version, name) for name in ("agent_id", "number", *Definition.FIELDS)]
    theirs = [value for name, value in vars(provider).items() if name not in _NOT_SETTINGS]
    return digest(repr([its, theirs, settings.SECRET_KEY]))


def _build(agent: Agent | None, definition: Definition) -> AgentSpec:
    if reasons := problems(definition):
        raise CannotRun(reasons)
    assert definition.provider is not None
    prompts = [definition.system_prompt, definition.instructions]
    return AgentSpec(
        agent_id=sql.uuid(agent.pk) if agent else None,
        version=definition.number if isinstance(definition, Version) else None,
        connection=definition.provider.connection(),
        model=model_of(definition),
        instructions="\n\n".join(prompt for prompt in prompts if prompt.strip()),
        config=definition.options,
        tools=credentials.for_running(definition.tools),
    )
