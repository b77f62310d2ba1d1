import uuid
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils import timezone

from agents.engine.events import Ending
from agents.engine.messages import ChatMessage, Text, load_parts
from conversations.models.conversation import Conversation


class Status(models.TextChoices):
    STREAMING = "streaming"
    COMPLETE = "complete"
    INTERRUPTED = "interrupted"
    FAILED = "failed"


CUTS = {
    Ending.LENGTH: "Cut short by the limit on an answer's length.",
    Ending.MAX_ITERATIONS: "Stopped at the limit on model calls for one answer.",
    Ending.CONTENT_FILTER: "Cut short by the provider's content filter.",
}


HUMAN = "human"
# Begins the ID of a message that is only the label of the chat's button, in whatever words.
CALL_FOR_A_PERSON = "person_"
# Begins the ID of a user's email that answers a reply to their chat.
EMAIL_IN_A_CHAT = "emailed_"
_BY_A_PERSON = "(A person from the support team, and not you, wrote this to the user.)"


class Message(models.Model):
    """Ordered by `id`. In privacy mode the row is written without its content."""

    conversation = models.ForeignKey(Conversation, models.CASCADE, related_name="messages")
    external_id = models.CharField(max_length=128)
    role = models.CharField(max_length=9, choices=[("user", "User"), ("assistant", "Agent")])
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    updated_at = models.DateTimeField(default=timezone.now)
    # A retry, a regeneration or an edit took its place. Reviewers still see it.
    replaced = models.BooleanField(default=False)

    # "human" on a person's reply, with the name that the user was shown. Otherwise null.
    author = models.CharField(max_length=5, null=True)  # noqa: DJ001
    author_name = models.CharField(max_length=100, null=True)  # noqa: DJ001
    # True on what the agent wrote by itself, to tell what the team decided. Otherwise null.
    unprompted = models.BooleanField(null=True)

    spoken = models.BooleanField(default=False)
    has_content = models.BooleanField(default=True)
    parts = models.JSONField(default=list)
    turn_context = models.JSONField(null=True, blank=True)
    suggestions = models.JSONField(null=True, blank=True)
    # An answer's facts that are in nothing that its model was given. Null if that is not known.
    unsourced = models.JSONField(null=True, blank=True)
    # Until the answer has been checked for those: see `answering/turns/given.py`.
    given = models.JSONField(null=True, blank=True)

    # Of one that came or went by email: see `EmailRecord` in `records/exports/records.py`.
    email = models.JSONField(null=True, blank=True)

    status = models.CharField(max_length=12, choices=Status.choices, default=Status.COMPLETE)
    ending = models.CharField(max_length=16, blank=True)
    error = models.TextField(blank=True)
    version = models.PositiveIntegerField(null=True, blank=True)
    model = models.CharField(max_length=200, blank=True)
    input_tokens = models.BigIntegerField(null=True, blank=True)
    output_tokens = models.BigIntegerField(null=True, blank=True)
    usage_estimated = models.BooleanField(default=False)
    cost = models.DecimalField(max_digits=14, decimal_places=8, null=True, blank=True)
    cached = models.BooleanField(default=False)
    first_token_ms = models.PositiveIntegerField(null=True, blank=True)
    duration_ms = models.PositiveIntegerField(null=True, blank=True)

    class Meta:
        ordering = ["id"]
        indexes = [
            models.Index(fields=["external_id"], name="msg_external_id"),
            models.Index(
                fields=["updated_at"], name="msg_streaming", condition=Q(status="streaming")
            ),
            models.Index(fields=["id"], name="msg_unchecked", condition=Q(given__isnull=False)),
        ]

    def __str__(self) -> str:
        return self.external_id

    @staticmethod
    def no_content() -> dict[str, Any]:
        """Every field that can hold someone's words, emptied."""
        nulls = dict.fromkeys(["turn_context", "suggestions", "unsourced", "given", "email"])
        return {"has_content": False, "parts": [], **nulls}

    def forget_content(self) -> None:
        for name, value in self.no_content().items():
            setattr(self, name, value)

    def as_chat(self) -> ChatMessage:
        """As a model is given it."""
        parts = load_parts(self.parts)
        if self.author and parts:
            files = [f"(They attached “{file['name']}”.)" for file in self.attachments]
            parts = [Text(text="\n".join([_BY_A_PERSON, self.text, *files]))]
        return ChatMessage(
            id=self.external_id,
            role="user" if self.role == "user" else "assistant",
            parts=parts,
            turn_context=self.turn_context,
        )

    @property
    def text(self) -> str:
        return "\n\n".join(part["text"] for part in self.parts if part["type"] == "text")

    @property
    def attachments(self) -> list[dict[str, Any]]:
        return [part for part in self.parts if part["type"] == "attachment"]

    @property
    def feedback_if_any(self) -> "Feedback | None":
        loaded = self._state.fields_cache  # `feedback` raises for none, which is slow.
        return loaded["feedback"] if "feedback" in loaded else getattr(self, "feedback", None)

    @property
    def cited(self) -> list[dict[str, Any]]:
        lists = [part["sources"] for part in self.parts if part["type"] == "sources"]
        return [source for sources in lists for source in sources if source["cited"]]

    @property
    def came_unasked(self) -> bool:
        """Whether it was no part of a request, so that the user's client may not hold it."""
        return bool(self.author or self.unprompted) or self.is_an_email_in_a_chat

    @property
    def is_an_email_in_a_chat(self) -> bool:
        """It is for people alone: nothing shows that the chat's user wrote it."""
        return self.external_id.startswith(EMAIL_IN_A_CHAT)

    @property
    def sender_digest(self) -> str:
        """Of a mail that came in. Otherwise it is empty."""
        return str((self.email or {}).get("senderDigest", ""))

    @property
    def was_delivered_unasked(self) -> bool:
        """The user never sees a message of the agent's own that failed, broke off or was blocked."""
        return (
            self.came_unasked and self.status == Status.COMPLETE and self.ending != Ending.BLOCKED
        )

    @property
    def is_a_draft(self) -> bool:
        """An answer to an email, which no person has sent."""
        return (self.email or {}).get("delivery") == "draft"

    @property
    def has_not_arrived(self) -> bool:
        """An email to the user that is a draft, is still being tried, has failed or has bounced."""
        return str((self.email or {}).get("delivery", "sent")) != "sent"

    @property
    def is_a_button(self) -> bool:
        return self.external_id.startswith(CALL_FOR_A_PERSON)

    @property
    def cut_notice(self) -> str:
        return CUTS.get(self.ending, "")  # type: ignore[call-overload, no-any-return]


class Feedback(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    # The ID that it had in an imported file, which another agent's copy may have too.
    imported_id = models.CharField(max_length=128, blank=True, default="", db_default="")
    message = models.OneToOneField(Message, models.CASCADE, related_name="feedback")
    vote = models.PositiveSmallIntegerField(choices=[(0, "Down"), (1, "Up")])
    tags = models.JSONField(default=list, blank=True)
    notes = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    updated_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.get_vote_display()

    @staticmethod
    def no_content() -> dict[str, Any]:
        return {"tags": [], "notes": ""}
