from django.conf import settings
from django.db import models


class Presence(models.Model):
    """When a member who can reply last had the inbox open."""

    member = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+"
    )
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"seen at {self.seen_at}"
