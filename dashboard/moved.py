"""Keeps released import paths working. The project itself uses only the new ones.

A module that moved whole is the very same module under both names. One that was split, or that
still exists and lost some names, looks them up in the modules that took them.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MODULES: dict[str, str | tuple[str, ...]] = {
    "agents.api.agents": ("agents.drafts.api", "agents.releases.api", "agents.finding"),
    "agents.api.documents": "agents.knowledge.api",
    "agents.api.domains": "agents.domains.api",
    "agents.api.providers": "agents.providers.api",
    "agents.api.secret_keys": "agents.secret_keys.api",
    "agents.changes": "agents.drafts.changes",
    "agents.domains": "agents.domains.allow_list",
    "agents.drafts": "agents.drafts.editing",
    "agents.engine.sources": "agents.records",
    "agents.knowledge.forms": "agents.knowledge.upload_forms",
    "agents.knowledge.grounding": "agents.tools.grounding",
    "agents.knowledge.models": "agents.records",
    "agents.knowledge.readers.tables": "agents.knowledge.readers.released",
    "agents.knowledge.search": "agents.knowledge.words",
    "agents.knowledge.views": ("agents.knowledge.upload_views", "agents.knowledge.document_views"),
    "agents.models": "agents.domains.models",
    "agents.pages.domains": "agents.domains.views",
    "agents.pages.editor": "agents.drafts.views",
    "agents.pages.forms": ("agents.drafts.forms", "agents.releases.forms", "agents.domains.forms"),
    "agents.pages.integrate": "agents.integrate.views",
    "agents.pages.listing": "agents.drafts.list_views",
    "agents.pages.secret_keys": ("agents.secret_keys.views", "agents.secret_keys.forms"),
    "agents.pages.tools": "agents.drafts.tool_views",
    "agents.pages.urls": "agents.urls",
    "agents.pages.versions": "agents.releases.views",
    "agents.providers.transport": "dashboard.outbound.transport",
    "agents.publishing": "agents.releases.publishing",
    "agents.readiness": "agents.drafts.readiness",
    "agents.starters": "agents.drafts.starters",
    "conversations.api.cache": "conversations.cache.api",
    "conversations.api.checks": "conversations.rehearsals.api",
    "conversations.api.completions": "conversations.protocols.api",
    "conversations.api.conversations": "conversations.inbox.api",
    "conversations.api.feedback": "conversations.feedback.api",
    "conversations.api.user_data": "conversations.privacy.api",
    "conversations.api.voice": "conversations.voice.api",
    "conversations.api.zeta_alpha": "conversations.protocols.zeta_alpha_api",
    "conversations.erasure": "conversations.privacy.erasure",
    "conversations.exports.exporting": "conversations.transfer.exporting",
    "conversations.exports.files": "conversations.transfer.files",
    "conversations.exports.formats": "conversations.transfer.formats",
    "conversations.exports.streaming": "conversations.transfer.streaming",
    "conversations.feedback": "conversations.feedback.votes",
    "conversations.filters": "conversations.inbox.filters",
    "conversations.imports.importing": "conversations.transfer.importing",
    "conversations.imports.records": "conversations.transfer.records",
    "conversations.models": (
        "conversations.cache.models",
        "conversations.inbox.models",
        "conversations.insights.models",
        "conversations.memory.models",
        "conversations.privacy.models",
        "conversations.rehearsals.models",
        "conversations.search.models",
        "conversations.transfer.models",
        "conversations.turns.models",
        "conversations.voice.models",
    ),
    "conversations.models.limits": ("conversations.turns.models", "conversations.cache.models"),
    "conversations.models.memory": "conversations.memory.models",
    "conversations.models.message": "conversations.search.models",
    "conversations.models.records": (
        "conversations.transfer.models",
        "conversations.privacy.models",
    ),
    "conversations.models.rehearsals": "conversations.rehearsals.models",
    "conversations.models.review": "conversations.inbox.models",
    "conversations.models.totals": "conversations.insights.models",
    "conversations.models.usage": "conversations.insights.models",
    "conversations.models.voice": "conversations.voice.models",
    "conversations.pages.bulk": "conversations.inbox.bulk_views",
    "conversations.pages.checks": "conversations.rehearsals.check_views",
    "conversations.pages.editor_panels": (
        "conversations.cache.views",
        "conversations.insights.views",
        "conversations.inbox.bulk_views",
    ),
    "conversations.pages.finding": "conversations.inbox.finding",
    "conversations.pages.forms": ("conversations.inbox.forms", "conversations.transfer.forms"),
    "conversations.pages.inbox": "conversations.inbox.views",
    "conversations.pages.insights": "conversations.insights.views",
    "conversations.pages.overview": "conversations.overview.views",
    "conversations.pages.preview": "conversations.preview.views",
    "conversations.pages.rehearsals": "conversations.rehearsals.views",
    "conversations.pages.retention": "conversations.privacy.views",
    "conversations.pages.reviewing": "conversations.inbox.review_views",
    "conversations.pages.samples": "conversations.samples.views",
    "conversations.pages.saved_views": "conversations.inbox.saved_views",
    "conversations.pages.transfer": "conversations.transfer.views",
    "conversations.pages.urls": "conversations.urls",
    "conversations.pages.user_data": "conversations.privacy.user_data_views",
    "conversations.pages.voice": ("conversations.voice.views", "conversations.voice.forms"),
    "conversations.protocols.html_preview": "conversations.preview.html_preview",
    "conversations.reactions": "conversations.privacy.receivers",
    "conversations.review": "conversations.inbox.review",
    "conversations.selection": "conversations.inbox.selection",
    "conversations.shapes": "conversations.transfer.shapes",
    "conversations.sweep": "conversations.privacy.sweep",
    "conversations.tasks": "conversations.privacy.tasks",
    "conversations.templatetags.transcript": "conversations.inbox.tags",
    "conversations.turns.cache": "conversations.cache.answer_cache",
    "conversations.user_data": "conversations.privacy.user_data",
    "conversations.what_if": "conversations.insights.what_if",
    "dashboard.access.models": "agents.secret_keys.models",
    "dashboard.access.secret_keys": "agents.secret_keys.keys",
    "dashboard.access.user_tokens": "agents.secret_keys.user_tokens",
    "dashboard.accounts.roles": "dashboard.roles",
    "dashboard.addresses": "dashboard.outbound.addresses",
    "dashboard.api.authentication": "agents.secret_keys.user_tokens",
    "dashboard.background": "dashboard.web.background",
    "dashboard.batches": "dashboard.storage.batches",
    "dashboard.bulk": "dashboard.storage.bulk",
    "dashboard.commands": ("dashboard.upkeep.commands", "dashboard.jobs.commands"),
    "dashboard.compaction": "dashboard.storage.compaction",
    "dashboard.database": "dashboard.storage.database",
    "dashboard.encryption": "dashboard.storage.encryption",
    "dashboard.forms": "dashboard.web.forms",
    "dashboard.fulltext": "dashboard.storage.fulltext",
    "dashboard.gateway": "dashboard.web.gateway",
    "dashboard.housekeeping": "conversations.privacy.housekeeping",
    "dashboard.logs": "dashboard.web.logs",
    "dashboard.markdown": "dashboard.language.markdown",
    "dashboard.middleware": "dashboard.web.middleware",
    "dashboard.navigation": "dashboard.web.navigation",
    "dashboard.pages": "dashboard.web.pages",
    "dashboard.paging": "dashboard.web.paging",
    "dashboard.postgresql.base": "dashboard.storage.postgresql.base",
    "dashboard.reading": "dashboard.language.reading",
    "dashboard.request_log": "dashboard.web.request_log",
    "dashboard.templatetags.ui": "dashboard.web.tags",
    "dashboard.terms": "dashboard.language.terms",
    "dashboard.text": "dashboard.language.text",
    "dashboard.uploads": "dashboard.jobs.uploads",
    "dashboard.views": "dashboard.web.views",
    "dashboard.word_diff": "dashboard.language.word_diff",
}

# Names that changed as they moved.
NAMES = {
    "agents.api.urls.urlpatterns": "agents.urls.api_patterns",
    "agents.tools.mcp.T": "agents.tools.mcp_session.T",
    "conversations.api.urls.urlpatterns": "conversations.urls.api_patterns",
    "conversations.api.voice.urlpatterns": "conversations.voice.urls.assemblyai_patterns",
    "conversations.api.zeta_alpha.urlpatterns": "conversations.protocols.urls.zeta_alpha_patterns",
}

_RENAMED_IN = {name.rpartition(".")[0] for name in NAMES}
_PACKAGES = {name.rpartition(".")[0] for name in {*MODULES, *_RENAMED_IN}}


def _homes(old: str) -> tuple[str, ...]:
    homes = MODULES.get(old, ())
    return (homes,) if isinstance(homes, str) else homes


def _on_disk(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, path)
    # A folder that holds only a stale __pycache__ is found too, with no origin.
    return spec if spec and spec.origin else None


def _look_up(old: ModuleType, name: str) -> Any:
    dotted = f"{old.__name__}.{name}"
    if renamed := NAMES.get(dotted):
        home, _, new_name = renamed.rpartition(".")
        return getattr(import_module(home), new_name)
    homes = map(import_module, _homes(old.__name__))
    if name == "__all__":
        return [each for module in (old, *homes) for each in vars(module) if each[0] != "_"]
    # `from package import module` asks here first, and must go on to import it.
    if not name.startswith("__") and not _on_disk(dotted, vars(old).get("__path__", [])):
        for module in homes:
            if name in vars(module):
                return vars(module)[name]
    raise AttributeError(f"module {old.__name__!r} has no attribute {name!r}")


class _StillThere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_look_up, module)


class _Gone:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if isinstance(new := MODULES.get(old), str) and old not in _RENAMED_IN:
            sys.modules[old] = import_module(new)
        else:
            vars(module)["__getattr__"] = partial(_look_up, module)


class Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        moved = name in MODULES or name in _RENAMED_IN
        if path is None or not (moved or name in _PACKAGES):
            return None
        spec = _on_disk(name, path)
        if spec is None:
            loader: Any = _Gone()
            return ModuleSpec(name, loader, is_package=not moved)
        if moved:
            spec.loader = _StillThere(name, str(spec.origin))
        return spec
