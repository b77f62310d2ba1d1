"""The conversations that a reviewer has before them. An agent of None stands for all agents."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from agents.models import Agent
from conversations.models import QUIET, Conversation
from conversations.outcomes.helped import drawing, sample
from dashboard.app_settings import retention as retention_settings

# Among more conversations than this, looking for one that can be drawn could slow a page.
_MOST_SEARCHED = 500


def drawn(agent: Agent | None) -> QuerySet[Conversation]:
    """In the order of their draws, which must be kept: whatever is passed over counts as skipped."""
    retention = retention_settings.current()
    rows = Conversation.objects.visible(retention).filter(
        spot_check__isnull=False, created_at__gt=retention.content_cutoff
    )
    return (rows.filter(agent=agent) if agent else rows).order_by("spot_check")


def _unanswered(agent: Agent | None) -> QuerySet[Conversation]:
    """An agent's page leaves a draw among all agents alone, since it would skip the others' part."""
    rows = drawn(agent).filter(correction=None)
    return rows.filter(spot_check__draw__agent=agent) if agent else rows


def waiting(agent: Agent | None) -> QuerySet[Conversation]:
    return _unanswered(agent).filter(spot_check__skipped=False)


def skipped(agent: Agent | None) -> QuerySet[Conversation]:
    return _unanswered(agent).filter(spot_check__skipped=True)


def may_have_any(agent: Agent | None) -> bool:
    """False only if it is certain that nothing waits, and that nothing can be drawn."""
    retention, now = retention_settings.current(), timezone.now()
    since = max(now - timedelta(days=drawing.DAYS), retention.content_cutoff)
    rows = Conversation.objects.visible(retention).filter(
        created_at__gt=since, created_at__lte=now - QUIET
    )
    rows = (rows.filter(agent=agent) if agent else rows).order_by("-created_at")
    keys = list(rows.values_list("pk", flat=True)[:_MOST_SEARCHED])
    return (
        len(keys) == _MOST_SEARCHED
        or sample.finished(None).filter(pk__in=keys, spot_check=None).exists()
        or waiting(agent).exists()
    )
