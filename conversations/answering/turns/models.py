from django.db import models

# Begins the key of a user's quota, whose window may last a day.
QUOTA = "quota:"


class RateWindow(models.Model):
    # An agent's ID, with a keyed hash of the IP address or the user whom it limits.
    key = models.CharField(max_length=128, primary_key=True)
    opened_at = models.DateTimeField()
    requests = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return self.key


class SpentApproval(models.Model):
    """Keeps a repeated request from running an approved tool twice."""

    call_id = models.CharField(max_length=40, primary_key=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.call_id


class Load(models.Model):
    """How many streams one web process has open, for as long as it has any."""

    process = models.UUIDField(primary_key=True)
    answers = models.PositiveIntegerField()
    listeners = models.PositiveIntegerField()
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.process)
