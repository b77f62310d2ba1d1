"""Which side of a trial answers a turn. It is drawn from a hash, so every process agrees."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django.db.models import F

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.releases.models import Trial, TrialState
from conversations.answering.turns.request import TurnRequest
from conversations.models import Conversation, Resolution
from conversations.outcomes.trials.models import Entrant
from dashboard.storage.encryption import fingerprint


@dataclass(frozen=True)
class Entry:
    trial: Trial
    key: str
    on_candidate: bool


def lot(trial: Trial, who: str) -> int:
    """From 0 to 99. Those under the share get the candidate, so widening takes it from nobody."""
    return int.from_bytes(hashlib.sha256(f"{trial.pk} {who}".encode()).digest()[:8]) % 100


def enter(request: TurnRequest) -> Entry | None:
    """None outside a trial, and for a conversation that began before it."""
    if request.task is not None or not (
        request.live and request.agent and (trial := request.agent.trial)
    ):
        return None
    share, name, began = trial.share, request.conversation_id, None
    if name:
        same = Conversation.objects.filter(agent=request.agent, external_id=name, deleted_at=None)
        if began := same.values_list("created_at", flat=True).first():
            share = trial.share_at(began)
    else:
        opening = next((each.text for each in request.messages if each.role == "user"), "")
        name = f"{request.user_id or request.ip_address} {opening}"
    who = f"user {request.user_id}" if request.user_id else f"conversation {name}"
    key = fingerprint("entrant", f"{trial.pk} {name}")
    if not share:
        return None
    # A stored conversation keeps its side even when its visitor has signed in since.
    sides = Entrant.objects.filter(trial=trial, key=key).values_list("on_candidate", flat=True)
    known = sides.first() if began and request.user_id else None
    return Entry(trial, key, lot(trial, who) < share if known is None else known)


def count(
    entry: Entry,
    conversation_pk: int | None,
    answer: Answer,
    *,
    failed: bool,
    resolution: Resolution | None = None,
    unread: bool = False,
) -> None:
    """Call it in the transaction that records the turn. Give a `resolution` if it is not stored."""
    erased = conversation_pk and not Conversation.objects.filter(
        pk=conversation_pk, deleted_at=None
    )
    if erased or not Trial.objects.filter(pk=entry.trial.pk, state=TrialState.RUNNING).exists():
        return
    dollars = None if answer.cost is None else float(answer.cost)
    # Later turns do not take these back.
    lasting = {
        "conversation_id": conversation_pk,
        "failed": failed,
        "blocked": answer.ending == Ending.BLOCKED,
        "unread": unread,
    }
    first = {
        **lasting,
        "on_candidate": entry.on_candidate,
        "resolution": resolution,
        "dollars": dollars,
        "wait_ms": answer.first_token_ms,
    }
    entrant, is_new = Entrant.objects.get_or_create(
        trial=entry.trial, key=entry.key, defaults=first
    )
    # A widening can move a conversation that is not stored, whose beginning is unknown.
    if not is_new and entrant.on_candidate == entry.on_candidate:
        changes: dict[str, Any] = {name: value for name, value in lasting.items() if value}
        changes["dollars"] = None if dollars is None else F("dollars") + dollars
        if entrant.resolution != Resolution.HANDED_OVER:
            changes["resolution"] = resolution
        Entrant.objects.filter(pk=entrant.pk).update(**changes)
