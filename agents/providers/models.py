import uuid
from dataclasses import dataclass, field
from typing import Any

from django.db import models

from agents.providers.kinds import SERVICES, Kind
from dashboard.models import Used
from dashboard.storage.encryption import unseal

QUOTES_ID = uuid.UUID("00000000-0000-4000-8000-000000000001")
QUOTES_MODEL = "quotes"
QUOTES_FIELDS = {
    "name": "Quotes (no language model)",
    "kind": Kind.QUOTES,
    "default_model": QUOTES_MODEL,
}


@dataclass(frozen=True)
class Connection:
    """All that is needed to call a provider."""

    name: str
    kind: str
    address: str = ""
    key: str = field(default="", repr=False)
    deployment: str = ""
    api_version: str = ""
    default_model: str = ""
    # (model, input, output) and perhaps cached input, in dollars for a million tokens.
    prices: tuple[tuple[str, ...], ...] = ()
    context_window: int | None = None
    # Names the provider as it was last saved.
    revision: str = field(default="", compare=False)


class Provider(Used):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=128)
    kind = models.CharField(max_length=32, choices=Kind.choices)
    sealed_key = models.TextField(blank=True)
    key_hint = models.CharField(max_length=16, blank=True)
    base_url = models.CharField(max_length=2083, blank=True)
    deployment = models.CharField(max_length=200, blank=True)
    api_version = models.CharField(max_length=200, blank=True)
    default_model = models.CharField(max_length=200, blank=True)
    prices = models.JSONField(default=list, blank=True)
    context_window = models.PositiveIntegerField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    updated_at = models.DateTimeField(auto_now=True)

    embeds_for: "models.Manager[Any]"

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def quotes(cls) -> "Provider":
        return cls.objects.get_or_create(pk=QUOTES_ID, defaults=QUOTES_FIELDS)[0]

    @classmethod
    def named_by(cls, pk: str) -> "Provider | None":
        """For an ID in a config, which no foreign key vouches for."""
        try:
            return cls.objects.filter(pk=uuid.UUID(pk)).first()
        except ValueError:
            return None

    @property
    def built_in(self) -> bool:
        return self.kind == Kind.QUOTES

    @property
    def address(self) -> str:
        return "" if self.built_in else self.base_url or SERVICES[self.kind].address

    def connection(self) -> Connection:
        key = unseal(self.sealed_key) if self.sealed_key else ""
        return Connection(
            self.name,
            self.kind,
            # Azure's own examples give the endpoint with this path, and our calls add theirs.
            self.address.removesuffix("/openai/v1") if self.kind == Kind.AZURE else self.address,
            key,
            self.deployment,
            self.api_version,
            self.default_model or self.deployment,
            tuple(map(tuple, self.prices)),
            self.context_window,
            f"{self.pk} {self.updated_at}",
        )
