"""Decides whether a conversation's user was helped, and keeps the totals of that true."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Coalesce
from django.utils import timezone

from conversations.models import QUIET, Conversation, Message, Reason, Resolution
from conversations.outcomes.learning import inferring
from conversations.outcomes.resolution import rules
from conversations.outcomes.resolution.tally import Tally
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict, NotFound
from dashboard.storage import bulk

_FIELDS = ("resolution", "reason", "reason_upto", "counted_day", "counted_version")
_state = attrgetter(*_FIELDS)
# These can always be read again from the last message, with or without its words.
_PLAIN_TO_SEE = {Reason.BLOCKED, Reason.FAILED, Reason.UNANSWERED, Reason.ANSWERED, Reason.LEARNED}


def assess(
    conversations: Sequence[Conversation],
    messages: Mapping[int, list[Message]],
    tally: Tally | None = None,
) -> None:
    """Call it while holding their rows. It sets and stores each one's `resolution`."""
    tally = tally or Tally()
    since = timezone.now() - QUIET
    changed, was_done = [], _last_actions(conversations)
    for conversation in conversations:
        before = _state(conversation)
        if own := messages[conversation.pk]:
            quiet = conversation.last_message_at <= since
            known = _known(conversation, own)
            if conversation.needed_a_person or any(message.author for message in own):
                known.add(Reason.STEPPED_IN)
            if was_done.get(conversation.pk):
                known.discard(Reason.ACTION_NOT_DONE)
            elif conversation.pk in was_done:
                known.add(Reason.ACTION_NOT_DONE)
            conversation.reason = rules.reason_for(own, known, quiet=quiet)
            conversation.reason_upto = own[-1].pk
            if quiet and inferring.overrules(conversation.reason, conversation.unhelped_chance):
                conversation.reason = Reason.LEARNED
        reason = conversation.reason
        tally.move(conversation, conversation.correction or (reason and Reason(reason).resolution))
        if _state(conversation) != before:
            changed.append(conversation)
    bulk.update(changed, _FIELDS)
    tally.save()


def _last_actions(conversations: Sequence[Conversation]) -> dict[int, bool]:
    """By key, whether the action that ended last was done.

    A rule's refusal is an answer like any other, unless the user had been told to wait for the team.
    """
    if not (keys := [each.pk for each in conversations if each.actions_changed_at]):
        return {}
    ended = Q(actions__state__in=["done", "failed", "declined", "expired"])
    ended |= Q(actions__state="refused", actions__expires_at__isnull=False)
    rows = Conversation.objects.filter(ended, actions__for_rules_only=False, pk__in=keys)
    in_order = rows.order_by(Coalesce("actions__settled_at", "actions__created_at"))
    return {pk: state == "done" for pk, state in in_order.values_list("pk", "actions__state")}


def _known(conversation: Conversation, messages: list[Message]) -> set[Reason]:
    """A reason outlives the words that gave it, until the conversation goes on."""
    if conversation.reason is None:
        return set()
    reason = Reason(conversation.reason)
    if reason == Reason.ASKED_FOR_PERSON:
        holds = not any(each.replaced and rules.asks_for_a_person(each) for each in messages)
    else:
        holds = conversation.reason_upto == messages[-1].pk and reason not in _PLAIN_TO_SEE
    return {reason} if holds else set()


def held(pk: int) -> Conversation | None:
    """Locks it, inside a transaction."""
    rows = Conversation.objects.select_for_update(no_key=True)
    return rows.filter(pk=pk, deleted_at=None).first()


def held_or_refused(pk: int) -> Conversation:
    if (conversation := held(pk)) is None:
        raise NotFound("This conversation has been deleted.")
    return conversation


def assess_one(conversation: Conversation, tally: Tally | None = None) -> None:
    """For a change that should show at once. Call it with what `held` gave."""
    real = [conversation] if conversation.is_counted else []
    assess(real, transcripts.by_conversation(real, retention_settings.current()), tally)


@transaction.atomic
def correct(pk: int, choice: Resolution | None) -> Conversation:
    """A reviewer's own choice. None takes it back."""
    conversation = held_or_refused(pk)
    if not conversation.is_counted:
        what = "History from a helpdesk" if conversation.is_history else "A preview"
        raise Conflict(f"{what} has no resolution.")
    if conversation.correction and not choice:
        inferring.forget(conversation.agent_id)
    conversation.correction = choice
    conversation.save(update_fields=["correction"])
    assess_one(conversation)
    return conversation


def fell_short(conversation: Conversation, upto: int) -> None:
    """A model's verdict only replaces an assumption. Call it with what `held` gave."""
    is_assumed = conversation.reason in {Reason.ANSWERED, Reason.LEARNED}
    if is_assumed and conversation.reason_upto == upto:
        conversation.reason = Reason.JUDGED
        conversation.save(update_fields=["reason"])
        assess_one(conversation)
