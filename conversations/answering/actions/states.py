"""Every change to a stored action. Each holds its conversation's row first, as a turn does."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from agents.engine import tool_calls
from conversations.answering.actions.models import Action, State, Tally
from conversations.models import Conversation, ReviewState

# Beyond a call's own time limit, for the database to take its outcome.
_GRACE = timedelta(seconds=10)
_LOST = "Greenroom stopped while it waited for the answer."


def announce_change(action: Action) -> None:
    """Wakes whoever follows its conversation, and has that analysed again."""
    if action.conversation_id and not action.for_rules_only:
        flagged = {"review_state": ReviewState.ATTENTION} if action.state == State.UNKNOWN else {}
        Conversation.objects.filter(pk=action.conversation_id).update(
            actions_changed_at=timezone.now(), analysis=None, **flagged
        )


@transaction.atomic
def change(action: Action, only_from: Collection[State], **fields: Any) -> bool:
    """False if it is in none of those states any more, or has been erased."""
    held = Conversation.objects.select_for_update(no_key=True)
    list(held.filter(pk=action.conversation_id or 0).values_list("pk"))
    if not Action.objects.filter(pk=action.pk, state__in=only_from).update(**fields):
        return False
    vars(action).update(fields)
    if action.state == State.FAILED:
        Tally.objects.filter(pk=action.pk).delete()
    announce_change(action)
    return True


def lapse(sent_before: datetime | None = None) -> None:
    """Ends what nobody decided in time, and what was being sent when its process died."""
    now = timezone.now()
    sent_before = sent_before or now - timedelta(seconds=tool_calls.TIMEOUT_SECONDS) - _GRACE
    # Asked for both states at once, SQLite would read every row.
    for action in Action.objects.filter(state=State.WAITING, expires_at__lte=now):
        end_unsent(action, State.EXPIRED)
    for action in Action.objects.filter(state=State.SENT, sent_at__lt=sent_before):
        cause = _LOST if action.written_at else None
        change(action, [State.SENT], state=State.UNKNOWN, result=cause, settled_at=now)


def end_unsent(action: Action, state: State, **more: Any) -> bool:
    """For one that waits."""
    ended = {"settled_at": timezone.now(), "sealed_exact": "", "untold": True}
    return change(action, [State.WAITING], state=state, **ended, **more)
