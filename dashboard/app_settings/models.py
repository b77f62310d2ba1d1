from django.db import models

from dashboard.storage import direct


class AppSettings(models.Model):
    """The one row of app-wide settings. Read it through `retention.current` and `days.current`."""

    retention_days = models.PositiveSmallIntegerField(default=90)
    # What had expired when retention last changed. Raising retention must not bring it back,
    # so these stand until a sweep has removed it.
    expired_before = models.DateTimeField(null=True, blank=True)
    content_expired_before = models.DateTimeField(null=True, blank=True)
    # Every time zone that days have followed, oldest first. See `days.Era`.
    zones = models.JSONField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "app settings"
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_row_of_settings")]

    def __str__(self) -> str:
        return "app settings"

    @classmethod
    def current(cls) -> "AppSettings":
        return direct.find(cls, "id = 1") or cls()
