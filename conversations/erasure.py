"""Deletion. Conversations are hidden at once; a job then removes every trace of them."""

from collections.abc import Sequence

from django.db import transaction
from django.utils import timezone

from conversations.models import CachedAnswer, Conversation


@transaction.atomic
def hide(ids: Sequence[int]) -> int:
    conversations = Conversation.objects.filter(pk__in=ids)
    hidden = conversations.filter(deleted_at=None).update(deleted_at=timezone.now())
    CachedAnswer.objects.filter(key__in=conversations.values("cache_key")).delete()
    return hidden


def drop_cache_entry(conversation: Conversation, *, unless: str) -> None:
    """A conversation points at one entry. The one that it stops pointing at could outlive it."""
    if conversation.cache_key not in {"", unless}:
        CachedAnswer.objects.filter(key=conversation.cache_key).delete()
