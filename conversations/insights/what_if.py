"""What a limit would have done to last week's answers, from recorded usage."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from agents.models import Agent
from conversations.insights.models import TurnUsage
from conversations.models import Source
from dashboard.storage.batches import streamed


def last_week(agent: Agent) -> QuerySet[TurnUsage]:
    return TurnUsage.objects.filter(
        agent=agent,
        source__in=[Source.API, Source.SAMPLE],
        started_at__gt=timezone.now() - timedelta(days=7),
    )


def cut_by_length(turns: QuerySet[TurnUsage], max_tokens: int) -> int:
    return turns.filter(longest_call__gt=max_tokens).count()


def refused_by_depth(turns: QuerySet[TurnUsage], max_messages: int) -> int:
    return turns.filter(depth__gt=max_messages).count()


def refused_by_rate(turns: QuerySet[TurnUsage], max_requests: int, window_seconds: int) -> int:
    """Replays their times through windows that open as `rate_limits` opens them."""
    refused = admitted = 0
    closes_at = None
    with streamed(turns.order_by("started_at").values_list("started_at", flat=True)) as moments:
        for moment in moments:
            if closes_at is None or moment >= closes_at:
                closes_at, admitted = moment + timedelta(seconds=window_seconds), 0
            admitted += 1
            refused += admitted > max_requests
    return refused
