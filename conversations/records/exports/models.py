import uuid

from django.db import models
from django.utils import timezone

from dashboard.jobs.models import Job


class Format(models.TextChoices):
    CSV = "csv", "CSV"
    JSON = "json", "JSON"
    JSON_LINES = "jsonl", "JSON Lines"


class Export(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    job = models.OneToOneField(Job, models.SET_NULL, null=True, related_name="export")
    format = models.CharField(max_length=5, choices=Format.choices)
    created_at = models.DateTimeField(auto_now_add=True)
    # Brought forward to now when anything in it is deleted.
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"conversations-{self.created_at:%Y-%m-%d}.{self.format}"

    @property
    def available(self) -> bool:
        return self.expires_at > timezone.now()


class ExportItem(models.Model):
    """Fixes which conversations an export holds, and finds the exports that hold one."""

    # Checking a constraint for each row would take PostgreSQL as long as writing them does.
    export = models.ForeignKey(
        Export, models.CASCADE, related_name="items", db_index=False, db_constraint=False
    )
    conversation_id = models.BigIntegerField(db_index=True)

    class Meta:
        indexes = [models.Index(fields=["export", "conversation_id"], name="export_in_order")]

    def __str__(self) -> str:
        return str(self.conversation_id)
