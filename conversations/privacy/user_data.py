"""Everything that belongs to one end user."""

from datetime import datetime
from typing import Any
from urllib.parse import parse_qs

from django.db.models import QuerySet
from django.http import StreamingHttpResponse

from agents.knowledge import documents
from conversations.cache.models import CachedAnswer
from conversations.inbox.models import Note, SavedView
from conversations.memory import store
from conversations.memory.models import Memory
from conversations.models import Conversation, Feedback, Message
from conversations.privacy import erasure
from conversations.privacy.models import Receipt
from conversations.rehearsals.models import Check, Trial
from conversations.transfer import files
from conversations.transfer.streaming import json_array
from dashboard.app_settings import retention
from dashboard.audit import log
from dashboard.language.text import counted, json_line
from dashboard.storage.batches import ids_of
from dashboard.storage.encryption import fingerprint, fingerprints


def _conversations(user_id: str) -> QuerySet[Conversation]:
    assert user_id, "an empty ID would match every anonymous conversation"
    return Conversation.objects.filter(user_id=user_id, deleted_at=None)


def holdings(user_id: str) -> list[tuple[str, int]]:
    conversations = _conversations(user_id)
    cached = CachedAnswer.objects.filter(user_id=user_id) | CachedAnswer.objects.filter(
        key__in=conversations.values("cache_key")
    )
    kinds: dict[str, QuerySet[Any]] = {
        "Conversations": conversations,
        "Messages": Message.objects.filter(conversation__in=conversations),
        "Votes": Feedback.objects.filter(message__conversation__in=conversations),
        "Review notes": Note.objects.filter(conversation__in=conversations),
        "Memories": Memory.objects.filter(user_id=user_id),
        "Documents": documents.owned_by(user_id),
        "Checks": Check.objects.filter(conversation__in=conversations),
        "Rehearsed turns": Trial.objects.filter(conversation__in=conversations),
        "Cached answers": cached,
        "Export files": files.holding(conversations.values("pk")),
    }
    return [(kind, rows.count()) for kind, rows in kinds.items()]


def export(user_id: str, *, actor: str) -> StreamingHttpResponse:
    rule = retention.current()
    ids = ids_of(Conversation.objects.visible(rule).filter(user_id=user_id))
    memories = [store.shape(memory) for memory in store.of_user(user_id, rule)]
    owned = [
        {"index": document.index.name, "objectID": document.object_id, **document.record}
        for document in documents.owned_by(user_id).select_related("index")
    ]
    log.record(
        actor, log.Action.EXPORTED, f"one user's data, with {counted(len(ids), 'conversation')}"
    )
    rest = f',"memories":{json_line(memories)}' + (
        f',"documents":{json_line(owned)}' if owned else ""
    )
    return json_array(ids, before='{"conversations":', after=rest + "}")


def erase(user_id: str, *, actor: str) -> Receipt:
    counts = holdings(user_id)
    erasure.hide_all(ids_of(_conversations(user_id)))
    receipt = Receipt.objects.create(
        user_fingerprint=fingerprint("user", user_id), counts=counts, actor=actor
    )
    for model in (CachedAnswer, Memory):
        model.objects.filter(user_id=user_id).delete()
    documents.remove(documents.owned_by(user_id))
    for view in SavedView.objects.all():
        if [user_id] in parse_qs(view.query).values():
            view.delete()
    Receipt.objects.filter(pk=receipt.pk).update(ready=True)
    log.record(actor, log.Action.USER_ERASED, f"receipt {receipt}")
    erasure.finish_later("Erase a user", actor=actor)
    return receipt


def receipts(user_id: str) -> QuerySet[Receipt]:
    return Receipt.objects.filter(user_fingerprint__in=fingerprints("user", user_id))


def erased_since(user_id: str, moment: datetime) -> bool:
    return bool(user_id) and receipts(user_id).filter(created_at__gte=moment).exists()
