from django.conf import settings
from django.db import models

from conversations.models.conversation import Conversation


class Label(models.Model):
    name = models.CharField(max_length=40, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Labelling(models.Model):
    conversation = models.ForeignKey(
        Conversation, models.CASCADE, related_name="labellings", db_index=False
    )
    label = models.ForeignKey(Label, models.CASCADE, related_name="labellings")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["conversation", "label"], name="label_once")]

    def __str__(self) -> str:
        return self.label.name


class Note(models.Model):
    """What a reviewer wrote for colleagues. End users never see it."""

    conversation = models.ForeignKey(Conversation, models.CASCADE, related_name="notes")
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"note {self.pk}"


class SavedView(models.Model):
    """A named filter, shared by everyone who reads conversations."""

    name = models.CharField(max_length=40, unique=True)
    query = models.TextField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
