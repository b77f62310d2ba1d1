"""The envelopes of mail with users. What a mail says is kept in its `Message` alone."""

from django.db import models, transaction
from django.utils import timezone

from agents.models import Agent
from conversations.answering.actions.models import Action
from conversations.answering.actions.showing import in_words
from conversations.models import Conversation, Message, ReviewState
from dashboard.mail.outgoing import Outgoing, State


class Why(models.TextChoices):
    """Why a mail became no message."""

    BOUNCE = "bounce", "Bounces"
    AUTOMATIC_REPLY = "automatic_reply", "Automatic replies"
    LIST = "list", "List and bulk mail"
    REPORT = "report", "Reports"
    OWN = "own", "Our own mail"
    HELPDESK = "helpdesk", "About a ticket"
    NO_SENDER = "no_sender", "With no sender"
    UNREADABLE = "unreadable", "Unreadable"
    TOO_LARGE = "too_large", "Too large"


class Received(models.Model):
    """A mail that has arrived. It makes a second arrival harmless, and ties a reply to its thread."""

    agent = models.ForeignKey(Agent, models.CASCADE, related_name="+", db_index=False)
    # A digest of its sender and its ID.
    key = models.CharField(max_length=64)
    # Empty if it became a message. Otherwise the next three are empty.
    why = models.CharField(max_length=16, choices=Why.choices, blank=True)
    conversation = models.ForeignKey(Conversation, models.CASCADE, null=True, related_name="+")
    message = models.ForeignKey(Message, models.CASCADE, null=True, related_name="+")
    message_id_header = models.CharField(max_length=250, blank=True, db_index=True)
    # When the agent is to answer it. Null once that is done, or if people are to.
    next_try_at = models.DateTimeField(null=True, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    # Whether a person must send the answer, whatever the agent's mode.
    needs_review = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["agent", "key"], name="received_once")]

    def __str__(self) -> str:
        return f"received mail {self.pk}"


class Participant(models.Model):
    """Someone besides its user who was in a thread from its first mail, or who mailed into a chat."""

    conversation = models.ForeignKey(
        Conversation, models.CASCADE, related_name="participants", db_index=False
    )
    # In an imported conversation, only its digest.
    address = models.CharField(max_length=254, db_index=True)
    # Whether replies go to them too.
    is_copied = models.BooleanField()
    has_written = models.BooleanField(default=False)
    written_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["conversation", "address"], name="participant_once")
        ]

    def __str__(self) -> str:
        return f"participant {self.pk}"


class Kind(models.TextChoices):
    REPLY = "reply"
    # What became of an action, in fixed words unless the agent has told it in its own.
    OUTCOME = "outcome"
    TICKET = "ticket"


class Mail(Outgoing):
    COMPOSER = "conversations.channels.email.composing.compose"

    conversation = models.ForeignKey(
        Conversation, models.CASCADE, related_name="mails", db_index=False
    )
    kind = models.CharField(max_length=8, choices=Kind.choices)
    # What it is about, such as a message's ID, so that a job which runs twice adds it once.
    name = models.CharField(max_length=128)
    # `message_id` is the mail's own header.
    reply = models.ForeignKey(Message, models.CASCADE, null=True, related_name="+")
    action = models.ForeignKey(Action, models.CASCADE, null=True, related_name="+")
    # Whether no person read it before it left.
    is_automatic = models.BooleanField(default=False)
    # The member who sent the agent's draft.
    sent_by = models.CharField(max_length=300, blank=True)
    # A digest of the user's address, as of the last attempt.
    recipient = models.CharField(max_length=64, blank=True)
    # Of a ticket: when its handover began, and whether it has stopped waiting for an address.
    handover_at = models.DateTimeField(null=True)
    is_decided = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["conversation", "name"], name="mail_once")]

    @property
    def what(self) -> str:
        """For the team, of one that is no message."""
        return f"The result of “{in_words(self.action.tool)}”" if self.action else "The ticket"

    @transaction.atomic
    def change(self, **fields: object) -> None:
        """Its message and its conversation follow its state, for exports and for the inbox."""
        conversation = Conversation.objects.filter(pk=self.conversation_id)
        went_wrong = fields.get("state") in {State.FAILED, State.UNDELIVERED}
        flagged = {"review_state": ReviewState.ATTENTION} if went_wrong else {}
        conversation.update(mailed_at=timezone.now(), analysis=None, **flagged)
        stored = Mail.objects.filter(pk=self.pk)
        if fields.get("state") == State.SENT and stored.filter(state=State.UNDELIVERED).exists():
            return  # Its bounce came back before the job could note that it had left.
        super().change(**fields)
        if "state" in fields and self.reply_id:
            delivery = None if self.state == State.DROPPED else {"delivery": self.state}
            Message.objects.filter(pk=self.reply_id, has_content=True).update(email=delivery)
