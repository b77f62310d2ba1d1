"""The states that a conversation can be in, and why."""

from django.db import models


class ReviewState(models.TextChoices):
    NEW = "new"
    ATTENTION = "attention", "Needs attention"
    REVIEWED = "reviewed"


class Resolution(models.TextChoices):
    CONFIRMED = "confirmed"
    ASSUMED = "assumed"
    UNRESOLVED = "unresolved"
    HANDED_OVER = "handed_over", "Handed over"


# The agent did not help by itself.
UNHELPED = (Resolution.UNRESOLVED, Resolution.HANDED_OVER)


class Reason(models.TextChoices):
    """Why a conversation has its resolution. Of those that hold, the first decides."""

    ASKED_FOR_PERSON = "asked_for_person", "The user asked for a person."
    STEPPED_IN = "stepped_in", "A person took over."
    VOTED_DOWN = "voted_down", "The last vote is down."
    BLOCKED = "blocked", "The last answer was blocked."
    FAILED = "failed", "The last answer failed."
    DOES_NOT_KNOW = "does_not_know", "The agent said that it does not know."
    ACTION_NOT_DONE = "action_not_done", "The last action failed, was declined or expired."
    VOTED_UP = "voted_up", "The last vote is up."
    THANKED = "thanked", "The user said thanks, or that it helped."
    REPEATED = "repeated", "The user asked the same again, and left."
    FOUND_NOTHING = "found_nothing", "The search found nothing that answers the last question."
    UNANSWERED = "unanswered", "The last question got no answer."
    JUDGED = "judged", "A model judged that it falls short of your criterion."
    LEARNED = "learned", "It reads like others in which your team said the user was not helped."
    ANSWERED = "answered", "It was answered, and then quiet for 30 minutes."

    @property
    def resolution(self) -> Resolution:
        return _RESOLUTIONS.get(self, Resolution.UNRESOLVED)


_RESOLUTIONS = {
    Reason.ASKED_FOR_PERSON: Resolution.HANDED_OVER,
    Reason.STEPPED_IN: Resolution.HANDED_OVER,
    Reason.VOTED_UP: Resolution.CONFIRMED,
    Reason.THANKED: Resolution.CONFIRMED,
    Reason.ANSWERED: Resolution.ASSUMED,
}


# The fixed signals of failure. A model's opinion is not one of them.
FAILURE_SIGNALS = tuple(
    reason
    for reason in Reason
    if reason.resolution in UNHELPED and reason not in {Reason.JUDGED, Reason.LEARNED}
)


class Handover(models.TextChoices):
    WAITING = "waiting"
    ACTIVE = "active", "With a person"
    RETURNED = "returned", "Handed back"
    CLOSED = "closed"


class HandoverCause(models.TextChoices):
    """What began a handover."""

    BUTTON = "button", "The user chose to talk to a person."
    WORDS = "words", "The user asked for a person."
    AGENT = "agent", "The agent called for a person."
    API = "api", "Your app called for a person, by the API."
    STEPPED_IN = "stepped_in", "A member of the team stepped in."
    API_REPLY = "api_reply", "Your app stepped in with a reply, by the API."
    DRAFT = "draft", "The agent drafted an email for a person to send."
    EMAIL = "email", "An email came that the agent did not answer."


# The agent is silent.
WITH_PEOPLE = (Handover.WAITING, Handover.ACTIVE)


class Analysis(models.TextChoices):
    """How far analysis has come with a conversation. Null after any change to it."""

    # It is looked at again once it has been quiet for a while.
    OPEN = "open"
    DONE = "done"
