from datetime import timedelta

from django.db import models
from django.utils import timezone


class Used(models.Model):
    """Something that shows when it was last used."""

    last_used_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True

    def note_use(self) -> None:
        """Accurate to a minute, which spares busy rows a write on every request."""
        now = timezone.now()
        if self.last_used_at is None or now - self.last_used_at > timedelta(minutes=1):
            type(self)._base_manager.filter(pk=self.pk).update(last_used_at=now)
