"""Answers to opening questions, reused until retention or a purge removes them."""

from datetime import datetime

from django.db.models import QuerySet

from agents.models import Agent
from conversations.records.cache.models import CachedAnswer
from dashboard.app_settings.retention import Retention
from dashboard.storage import direct, turn_writes


def current(retention: Retention) -> QuerySet[CachedAnswer]:
    return CachedAnswer.objects.filter(created_at__gt=retention.content_cutoff)


def find(key: str, retention: Retention) -> CachedAnswer | None:
    return direct.find(CachedAnswer, "key = %s AND created_at > %s", key, retention.content_cutoff)


def keep(entry: CachedAnswer) -> None:
    fields = ["user_id", "parts", "suggestions", "output_tokens", "created_at"]
    renewed = ", ".join(f"{name} = excluded.{name}" for name in fields)
    turn_writes.insert([entry], f"(key) DO UPDATE SET {renewed}")


def purge(agent: Agent, before: datetime | None = None) -> int:
    entries = CachedAnswer.objects.filter(agent=agent)
    return (entries.filter(created_at__lt=before) if before else entries).delete()[0]
