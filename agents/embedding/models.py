from django.db import models

from agents.providers.models import Provider


class EmbeddingChoice(models.Model):
    """An admin's choice of the model that reads meaning. There is at most one."""

    class Kind(models.TextChoices):
        LOCAL = "local"
        PROVIDER = "provider"
        OFF = "off"

    kind = models.CharField(max_length=10, choices=Kind.choices, default=Kind.LOCAL)
    provider = models.ForeignKey(Provider, models.PROTECT, null=True, related_name="embeds_for")
    model = models.CharField(max_length=200, blank=True)
    # How alike the provider's model finds texts that have nothing in common.
    unrelated = models.FloatField(default=0)
    dimensions = models.PositiveIntegerField(default=0)
    # What the provider's model has read since it was chosen, outside agents' answers.
    tokens = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return self.model or self.kind

    @classmethod
    def current(cls) -> "EmbeddingChoice":
        return cls.objects.first() or cls(pk=1)

    @classmethod
    def count(cls, tokens: int) -> None:
        if tokens:
            cls.objects.update(tokens=models.F("tokens") + tokens)
