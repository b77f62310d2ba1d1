import uuid

from django.db import models

from dashboard.encryption import unseal
from dashboard.models import Used


class Acl(models.TextChoices):
    SEARCH = "search", "Chat with published agents. Safe to put in a web page."
    SETTINGS = "settings", "Read agents and providers."
    EDIT_SETTINGS = "editSettings", "Change and publish agents, and change providers."
    LOGS = "logs", "Read, export and delete conversations, and set retention."
    ADMIN = "admin", "Manage secret keys."


class ApiKey(Used):
    name = models.CharField(max_length=128)
    key_hash = models.CharField(max_length=64, unique=True)
    hint = models.CharField(max_length=16)
    acl = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name


class SecretKey(Used):
    """Signs end users' tokens."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=128)
    sealed_value = models.TextField()
    hint = models.CharField(max_length=16)
    # Empty means every agent. Not a relation: deleting a key's one agent must not widen it to all.
    agent_ids = models.JSONField(default=list)
    # Set on a key that was rotated: tokens signed with it work until then.
    expires_at = models.DateTimeField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> str:
        return unseal(self.sealed_value)
