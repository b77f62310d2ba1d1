"""Whether a topic's conversations did better after its fix."""

from datetime import datetime

from django.db.models import Count, F, Q
from django.utils import timezone

from conversations.improving.fixes.models import Fix
from conversations.models import UNHELPED, Conversation
from conversations.models.conversation import users_of
from conversations.outcomes.topics.models import MONTH
from dashboard.app_settings import retention as retention_settings


def _counts(topic_id: int, start: datetime, end: datetime) -> dict[str, int]:
    rows = Conversation.objects.visible(retention_settings.current()).filter(
        topic=topic_id, created_at__gt=start, created_at__lte=end
    )
    unhelped = Q(resolution__in=UNHELPED)
    return rows.aggregate(
        all=Count("resolution"),
        unhelped=Count("pk", filter=unhelped),
        users=users_of(unhelped),
    )


def recount(fix: Fix) -> None:
    """Thirty days before it, and the latest thirty after it. One that is over keeps its figures."""
    if fix.topic_id is None:
        return
    now = fix.counted_at = timezone.now()
    if fix.is_over:
        Fix.objects.filter(pk=fix.pk).update(counted_at=now)
        return
    before = _counts(fix.topic_id, fix.created_at - MONTH, fix.created_at)
    # Retention must not wear away what the fix is measured against.
    if before["all"] >= fix.before:
        fix.before, fix.unhelped_before = before["all"], before["unhelped"]
    since = _counts(fix.topic_id, max(fix.created_at, now - MONTH), now)
    fix.since, fix.unhelped_since = since["all"], since["unhelped"]
    fix.users_since = since["users"]
    names = ("counted_at", "before", "unhelped_before", "since", "unhelped_since", "users_since")
    Fix.objects.filter(pk=fix.pk).update(**{name: getattr(fix, name) for name in names})


def refresh() -> None:
    for fix in Fix.objects.filter(Q(counted_at=None) | Q(topic__counted_at__gt=F("counted_at"))):
        recount(fix)
