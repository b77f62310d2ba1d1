from django.db import models
from django.utils import timezone

from agents.models import Agent


class Learning(models.Model):
    """How it went when Greenroom last learned from an agent's verdicts. It holds only counts."""

    agent = models.OneToOneField(Agent, models.CASCADE, related_name="+")
    # Of the verdicts that it learned from. It is empty until every conversation is inferred again.
    digest = models.CharField(max_length=64, blank=True)
    # The schedule waits until then, so that a large agent is not read all over after each verdict.
    not_before = models.DateTimeField(default=timezone.now)
    in_use = models.BooleanField(default=False)
    verdicts = models.PositiveIntegerField(default=0)
    # With how many of them the fixed signals agree, by themselves and with the classifier.
    # The second is null if there were too few to learn from.
    signals_agree = models.PositiveIntegerField(default=0)
    learned_agrees = models.PositiveIntegerField(null=True)

    def __str__(self) -> str:
        return f"learning {self.pk}"


class Classifier(models.Model):
    """What was learned. It goes with any conversation that has a verdict, and is then learned anew."""

    agent = models.OneToOneField(Agent, models.CASCADE, related_name="+")
    # When the oldest words that it learned from were written.
    read_from = models.DateTimeField(db_index=True)
    weights = models.BinaryField()

    def __str__(self) -> str:
        return f"classifier {self.pk}"
