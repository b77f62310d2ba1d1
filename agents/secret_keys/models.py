import uuid

from django.db import models

from dashboard.models import Used
from dashboard.storage.encryption import unseal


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
        app_label = "access"  # its table and migrations are that app's
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> str:
        return unseal(self.sealed_value)
