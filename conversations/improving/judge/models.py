from django.db import models

from conversations.models import Conversation


class Judgement(models.Model):
    """A model's opinion of a conversation. It is stored before the model is asked, so none is asked twice."""

    conversation = models.OneToOneField(Conversation, models.CASCADE, related_name="judgement")
    # When the oldest words that the model read were written. Its reason may quote them.
    read_from = models.DateTimeField(db_index=True)
    # The key of the last message that it read.
    read_upto = models.BigIntegerField()
    criterion = models.TextField()
    # Null where the model failed, or gave no verdict that could be read.
    passed = models.BooleanField(null=True)
    reason = models.TextField(blank=True)
    tokens = models.BigIntegerField(default=0)
    cost = models.DecimalField(max_digits=14, decimal_places=8, null=True)

    def __str__(self) -> str:
        return f"judgement {self.pk}"
