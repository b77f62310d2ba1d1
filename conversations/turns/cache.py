"""Answers to opening questions, reused until retention or a purge removes them."""

import json
from datetime import datetime

from django.db.models import QuerySet

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import ToolUse, dump_parts
from agents.models import Agent
from conversations.models import CachedAnswer
from conversations.turns.request import Ticket
from dashboard.app_settings.retention import Retention
from dashboard.encryption import fingerprint


def key_for(ticket: Ticket, retention: Retention) -> str:
    """Empty for a turn that may not use the cache."""
    request, spec = ticket.request, ticket.spec
    wanted = request.live and request.use_cache and spec.config.use_cache
    if not wanted or retention.private or len(ticket.messages) != 1:
        return ""
    [question] = ticket.messages
    asked = [
        str(spec.agent_id),
        spec.version,
        question.text.strip().casefold(),
        question.turn_context,
    ]
    return fingerprint("cache", json.dumps(asked, sort_keys=True))


def current(retention: Retention) -> QuerySet[CachedAnswer]:
    return CachedAnswer.objects.filter(created_at__gt=retention.content_cutoff)


def store(ticket: Ticket, answer: Answer) -> None:
    tools_worked = all(p.state == "done" for p in answer.parts if isinstance(p, ToolUse))
    if answer.ending != Ending.STOP or not answer.text or not tools_worked:
        return
    entry = CachedAnswer(
        key=ticket.cache_key,
        agent=ticket.request.agent,
        user_id=ticket.request.user_id,
        parts=dump_parts(answer.parts),
        suggestions=answer.suggestions,
        output_tokens=answer.longest_call,
        created_at=ticket.started_at,
    )
    fields = ["user_id", "parts", "suggestions", "output_tokens", "created_at"]
    CachedAnswer.objects.bulk_create(
        [entry], update_conflicts=True, unique_fields=["key"], update_fields=fields
    )


def purge(agent: Agent, before: datetime | None = None) -> int:
    entries = CachedAnswer.objects.filter(agent=agent)
    return (entries.filter(created_at__lt=before) if before else entries).delete()[0]
