"""Setting retention, and making stored conversations older."""

from datetime import timedelta

from django.db.models import F

from conversations.models import Conversation, Message
from conversations.records.cache.models import CachedAnswer
from conversations.records.search.models import SearchEntry
from tests.support.http import ok


def age(days, *ids):
    """Moves everything that these conversations hold so far into the past."""
    span = timedelta(days=days)
    rows = Conversation.objects.filter(external_id__in=ids)
    Message.objects.filter(conversation__in=rows).update(created_at=F("created_at") - span)
    SearchEntry.objects.filter(conversation__in=rows).update(written_at=F("written_at") - span)
    CachedAnswer.objects.filter(key__in=rows.values("cache_key")).update(
        created_at=F("created_at") - span
    )
    rows.update(
        **{name: F(name) - span for name in ("created_at", "last_message_at", "title_written_at")}
    )


def keep(api, days):
    assert ok(api.patch("/configuration", json={"maxRetentionDays": days})) == {
        "maxRetentionDays": days
    }
