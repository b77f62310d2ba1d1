"""Answers to opening questions, reused until retention or a purge removes them."""

import json
from datetime import datetime
from typing import TYPE_CHECKING

from django.db.models import QuerySet

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.messages import Attachment, Context, Guarded, StepStart, ToolUse, dump_parts
from agents.models import Agent
from agents.tools import search
from conversations.records.cache.models import CachedAnswer
from dashboard.app_settings.retention import Retention
from dashboard.storage import direct
from dashboard.storage.encryption import fingerprint

if TYPE_CHECKING:
    from conversations.answering.turns.request import Ticket


def key_for(ticket: "Ticket", retention: Retention) -> str:
    """Empty for a turn that may not use the cache."""
    request, spec = ticket.request, ticket.spec
    wanted = request.live and request.use_cache and spec.config.use_cache
    personal = ticket.memories is not None or ticket.grounding.personal or request.mcp_headers
    if not wanted or retention.private or personal or ticket.resumed or len(ticket.messages) != 1:
        return ""
    if ticket.masked != request.messages:  # Even its key would be derived from personal data.
        return ""
    [question] = ticket.messages
    connection = spec.connection
    asked: list[object] = [
        *(str(spec.agent_id), spec.version, request.interactive, ticket.grounding.revision()),
        # A version names its provider, whose settings can change under it.
        *(spec.model, connection.kind, connection.address, connection.deployment),
        *(question.text.strip().casefold(), question.turn_context),
        [part.context for part in question.parts if isinstance(part, Context)],
        [part.model_dump() for part in question.parts if isinstance(part, Attachment)],
    ]
    if ticket.offers_person or not request.client_tools:
        asked.append([ticket.offers_person, request.client_tools])
    if request.indices is not None or request.task is not None:
        asked.append([request.indices, request.task])
    return fingerprint("cache", json.dumps(asked, sort_keys=True))


def current(retention: Retention) -> QuerySet[CachedAnswer]:
    return CachedAnswer.objects.filter(created_at__gt=retention.content_cutoff)


def find(key: str, retention: Retention) -> CachedAnswer | None:
    return direct.find(CachedAnswer, "key = %s AND created_at > %s", key, retention.content_cutoff)


def store(ticket: "Ticket", answer: Answer) -> None:
    uses = [part for part in answer.parts if isinstance(part, ToolUse)]
    # Only a search of our own indices is known to give the same result next time.
    ours = search.own_names(ticket.grounding)
    repeatable = all(use.state == "done" and use.name in ours for use in uses)
    repeatable &= all(shelf.index for shelf in ticket.grounding.searched_first)
    repeatable &= not any(each.failed for each in ticket.grounding.sources.searches)
    repeatable &= not (answer.backup or any(isinstance(part, Guarded) for part in answer.parts))
    suggested = answer.suggestions or not ticket.spec.config.suggestions.enabled
    whole = answer.text.strip() and suggested
    if answer.ending != Ending.STOP or not whole or not repeatable or ticket.lacked_tools:
        return
    # What a provider signed for one conversation is not passed on to others.
    parts = [StepStart() if isinstance(part, StepStart) else part for part in answer.parts]
    entry = CachedAnswer(
        key=ticket.cache_key,
        agent=ticket.request.agent,
        user_id=ticket.request.user_id,
        parts=dump_parts(parts),
        suggestions=answer.suggestions,
        output_tokens=answer.longest_call,
        created_at=ticket.started_at,
    )
    fields = ["user_id", "parts", "suggestions", "output_tokens", "created_at"]
    renewed = ", ".join(f"{name} = excluded.{name}" for name in fields)
    direct.insert([entry], f"(key) DO UPDATE SET {renewed}")


def purge(agent: Agent, before: datetime | None = None) -> int:
    entries = CachedAnswer.objects.filter(agent=agent)
    return (entries.filter(created_at__lt=before) if before else entries).delete()[0]
