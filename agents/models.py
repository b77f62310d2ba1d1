import hashlib
import json
import uuid
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse

from agents.config.schema import AgentConfig
from agents.providers.models import Provider
from dashboard.models import Used


def _default_of(provider: Provider | None) -> str:
    return provider.default_model if provider and not provider.built_in else ""


class Definition(models.Model):
    """How an agent behaves: what a draft holds, and what publishing freezes."""

    FIELDS = ("provider", "model", "instructions", "system_prompt", "config", "tools")

    provider = models.ForeignKey(
        Provider, models.SET_NULL, null=True, blank=True, related_name="%(class)ss"
    )
    model = models.CharField(max_length=200, blank=True)
    instructions = models.TextField(blank=True)
    system_prompt = models.TextField(blank=True)
    config = models.JSONField(default=dict, blank=True)
    tools = models.JSONField(default=list, blank=True)

    class Meta:
        abstract = True

    def definition(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.FIELDS}

    def pinned(self) -> dict[str, Any]:
        """Its definition, naming each model that it leaves to a provider's default."""
        fields, config = self.definition(), self.options
        fields["model"] = self.model or _default_of(self.provider)
        for section in ("backup", "guardrail"):
            chosen = getattr(config, section)
            provider = None if chosen.model.strip() else Provider.named_by(chosen.provider_id)
            # A guardrail on the agent's own provider follows the agent's model.
            follows = section == "guardrail" and provider == self.provider
            if (model := _default_of(provider)) and not follows:
                named = self.config[section] | {"model": model}
                fields["config"] = fields["config"] | {section: named}
        return fields

    def digest(self) -> str:
        """Of all that a version of it would hold."""
        fields = self.pinned() | {"provider": str(self.provider_id)}
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()

    def models_at(self, provider: Provider) -> set[str]:
        config, is_own = (
            AgentConfig.of((fields := self.pinned())["config"]),
            self.provider == provider,
        )
        models = [fields["model"] or provider.deployment] if is_own else []
        if is_own and config.suggestions.enabled:
            models.append(config.suggestions.model)
        for chosen in (config.backup, config.guardrail):
            if chosen.provider_id == str(provider.pk) or (is_own and not chosen.provider_id):
                models.append(chosen.model)
        return {model.strip() for model in models} - {""}

    @property
    def options(self) -> AgentConfig:
        return AgentConfig.of(self.config)


class ExistingAgents(models.Manager["Agent"]):
    def get_queryset(self) -> models.QuerySet["Agent"]:
        return super().get_queryset().filter(deleted_at=None)


class Agent(Definition, Used):
    """An agent and its draft. API users are answered by `live_version`, or its trial's candidate."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=128)
    # Apps that call an agent by its name are not changed when it is renamed.
    former_names = models.JSONField(default=list, blank=True)
    description = models.TextField(blank=True)
    # How its last file wrote each header of each tool, such as "Bearer ${SHOP_TOKEN}".
    secret_names = models.JSONField(default=dict, db_default={}, blank=True)
    template_type = models.CharField(max_length=64, blank=True)
    # Goes up with every change to the draft, so that a stale tab can be told from a current one.
    revision = models.PositiveIntegerField(default=1)
    # The revisions at which its tools, and its guardrails' rules, were last changed.
    tools_revision = models.PositiveIntegerField(default=1)
    rules_revision = models.PositiveIntegerField(default=1)
    edited_by = models.CharField(max_length=300, blank=True)
    # Everyone who has changed the draft since it was last the same as the live version.
    draft_editors = models.JSONField(default=list, db_default=[], blank=True)
    # No part of the draft: only an admin changes it, and it holds at once.
    requires_approval = models.BooleanField(default=False, db_default=False)
    live_version = models.OneToOneField(
        "Version", models.SET_NULL, null=True, blank=True, related_name="live_on"
    )
    # The one that is running.
    trial = models.OneToOneField("Trial", models.SET_NULL, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    updated_at = models.DateTimeField(auto_now=True)
    # A deleted agent keeps its ID and name, which its usage totals still point at.
    deleted_at = models.DateTimeField(null=True, blank=True)

    objects = ExistingAgents()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        written = kwargs.get("update_fields")
        if not self._state.adding and (written is None or "name" in written):
            # Only an agent that has been published can have been called.
            renamed = Agent.objects.filter(pk=self.pk, versions__isnull=False).exclude(
                name=self.name
            )
            if former := renamed.values_list("name", flat=True).first():
                self.former_names = sorted({*self.former_names, former} - {self.name})
                kwargs["update_fields"] = written and [*written, "former_names"]
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("agents:editor", args=[self.pk])

    @property
    def last_published(self) -> "Version | None":
        """What the draft's changes are counted from: the version on trial, or else the live one."""
        return self.trial.candidate if self.trial else self.live_version

    @property
    def in_force(self) -> Definition:
        """For conversations that outlast an unpublish. It is the draft only if nothing was ever live."""
        return self.live_version or self._last_live or self

    @cached_property
    def _last_live(self) -> "Version | None":
        """An import asks for each of its records."""
        return self._once_live().first()

    def _once_live(self) -> models.QuerySet["Version"]:
        return self.versions.filter(models.Q(tried_in=None) | models.Q(tried_in__state="promoted"))

    @property
    def has_required_checks(self) -> bool:
        """Only a publish that reaches everyone lifts it: no edit, trial, unpublish or roll back."""
        published = self._once_live().filter(is_roll_back=False)
        last = published.values_list("number", flat=True).first() or 0
        return any(each.options.require_checks for each in self.versions.filter(number__gte=last))

    @property
    def takes_files(self) -> bool:
        """While one side of a trial has attachments on, they are there for both."""
        sides = (self.live_version, self.last_published)
        return any(side and side.options.attachments.enabled for side in sides)

    @property
    def status(self) -> str:
        return "published" if self.live_version_id else "draft"


class Version(Definition):
    agent = models.ForeignKey(Agent, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    author = models.CharField(max_length=300)
    note = models.CharField(max_length=500, blank=True)
    asked_by = models.CharField(max_length=300, blank=True, db_default="")
    approved_by = models.CharField(max_length=300, blank=True, db_default="")
    is_roll_back = models.BooleanField(default=False, db_default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["agent", "number"], name="version_number")]

    def __str__(self) -> str:
        return f"v{self.number}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("A version never changes. Publish another.")
        super().save(*args, **kwargs)
