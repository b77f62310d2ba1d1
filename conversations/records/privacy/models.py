import uuid

from django.db import models
from django.urls import reverse


class Receipt(models.Model):
    """Proof that a user was erased. Their ID is kept only as a keyed hash."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    user_fingerprint = models.CharField(max_length=64, db_index=True)
    # If the ID was an email address: of its digest, which is what history knows of it.
    email_fingerprint = models.CharField(max_length=64, null=True, db_index=True)  # noqa: DJ001
    # [kind, count] pairs.
    counts = models.JSONField()
    actor = models.CharField(max_length=300)
    created_at = models.DateTimeField(auto_now_add=True)
    # Set once everything is hidden or removed, and only the purge remains.
    ready = models.BooleanField(default=False)
    # When the last row and file was gone.
    completed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("user_data:receipt", args=[self.pk])


class DeletionBatch(models.Model):
    """A batch of a deletion that was too large to hide within its request. The job hides it."""

    # The conversations' keys, packed: a million of them are stored in a moment.
    keys = models.BinaryField()

    class Meta:
        db_table = "conversations_doomed"

    def __str__(self) -> str:
        return f"batch {self.pk}"
