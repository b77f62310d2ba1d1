"""What a limit would have done to last week's answers, from recorded usage."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from agents.models import Agent
from agents.secret_keys.user_tokens import id_of_visitor
from conversations.models import Message, traffic
from conversations.outcomes.insights.models import TurnUsage
from dashboard.storage.batches import streamed


def last_week(agent: Agent) -> QuerySet[TurnUsage]:
    return TurnUsage.objects.filter(
        agent=agent,
        source__in=traffic.ANSWERED_HERE,
        started_at__gt=timezone.now() - timedelta(days=7),
    )


def cut_by_length(turns: QuerySet[TurnUsage], max_tokens: int) -> int:
    return turns.filter(longest_call__gt=max_tokens).count()


def refused_by_depth(turns: QuerySet[TurnUsage], max_messages: int) -> int:
    return turns.filter(depth__gt=max_messages).count()


def refused_by_rate(turns: QuerySet[TurnUsage], max_requests: int, window_seconds: int) -> int:
    rows = turns.order_by("started_at").values_list("agent", "started_at")
    return _refused(rows, max_requests, window_seconds)


def users_answers(agent: Agent) -> QuerySet[Message]:
    """Last week's, to users with a token. Usage names no user, so these are the stored ones."""
    return Message.objects.filter(
        conversation__agent=agent,
        conversation__source__in=traffic.ANSWERED_HERE,
        conversation__deleted_at=None,
        conversation__user_id__gt="",
        role="assistant",
        author=None,
        created_at__gt=timezone.now() - timedelta(days=7),
    ).exclude(conversation__user_id__startswith=id_of_visitor(""))


def refused_by_quota(answers: QuerySet[Message], max_requests: int, window_seconds: int) -> int:
    columns = ("conversation__user_id", "created_at")
    return _refused(answers.order_by(*columns).values_list(*columns), max_requests, window_seconds)


def _refused(rows: QuerySet[Any, Any], max_requests: int, window_seconds: int) -> int:
    """Replays sorted (who, when) through windows that open as `rate_limits` opens them."""
    refused = admitted = 0
    closes_at = previous = None
    with streamed(rows) as requests:
        for who, moment in requests:
            if closes_at is None or moment >= closes_at or who != previous:
                closes_at, admitted, previous = moment + timedelta(seconds=window_seconds), 0, who
            admitted += 1
            refused += admitted > max_requests
    return refused
