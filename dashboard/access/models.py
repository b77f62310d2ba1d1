from django.db import models

from dashboard.models import Used


class Acl(models.TextChoices):
    SEARCH = "search", "Chat with published agents. Safe to put in a web page."
    SETTINGS = "settings", "Read agents and providers."
    EDIT_SETTINGS = "editSettings", "Change and publish agents, and change providers."
    LOGS = "logs", "Read, export and delete conversations, and set retention."
    ADMIN = "admin", "Manage secret keys and webhooks."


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
