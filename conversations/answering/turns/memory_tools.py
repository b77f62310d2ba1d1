"""The tools with which an agent saves and finds memories."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from agents.engine.tool_calls import Tool, ToolError
from agents.models import Agent
from conversations.answering.turns.stages import Admitted, Prepared
from conversations.models import Conversation
from conversations.records.memory import store
from conversations.records.memory.models import Memory
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.language.terms import best_matches
from dashboard.storage.database import in_database

RECALLED = 15
MAX_MEMORIES = 500
MAX_CHARACTERS = 2000
# Agent Studio's.
TOPICS = (
    *("complaints", "entertainment", "family", "feedback", "finance", "food", "goals", "health"),
    *("history", "hobbies", "learning", "praise", "preferences", "schedule", "shopping"),
    *("technical", "travel", "work"),
)
_MOST_TRIGGERS = 10
_EPISODE = ("observation", "thoughts", "action", "result")


def _texts(required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": {name: {"type": "string"} for name in (*required, *optional)},
        "required": list(required),
    }


def _a_fact() -> dict[str, Any]:
    schema, text = _texts(["text"], ["replaces"]), {"type": "string"}
    schema["properties"] |= {
        "topics": {"type": "array", "items": {**text, "enum": [*TOPICS]}},
        "recall_triggers": {"type": "array", "items": text, "description": "When it matters."},
    }
    return schema


def _listed(arguments: dict[str, Any], name: str) -> list[str]:
    given = arguments.get(name)
    return (
        [each[:200] for each in given if isinstance(each, str)] if isinstance(given, list) else []
    )


def for_turn(turn: Admitted) -> list[Tool]:
    def tool(name: str, description: str, parameters: dict[str, Any], work: Any) -> Tool:
        call = partial(in_database, work, turn)
        return Tool(f"algolia_{name}", description, parameters, call, only_acts=work is not _search)

    return [
        tool(
            "memorize",
            "Saves a lasting fact or preference of this user, for later conversations. "
            "If it corrects a saved note, give that note's id as `replaces`.",
            _a_fact(),
            _memorize,
        ),
        tool(
            "ponder",
            "Saves what happened in a finished exchange with this user, to learn from.",
            _texts(_EPISODE),
            _ponder,
        ),
        tool(
            "memory_search",
            "Finds what was saved about this user in earlier conversations.",
            _texts(["query"]),
            _search,
        ),
        tool(
            "memory_forget",
            "Deletes a saved note, by its id, when it is wrong or the user asks you to forget it.",
            _texts(["id"]),
            _forget,
        ),
    ]


def _own(turn: Prepared, retention: Retention) -> QuerySet[Memory]:
    return store.of_user(turn.request.user_id, retention).filter(agent=turn.request.agent)


def recall(turn: Prepared, question: str, retention: Retention) -> list[str]:
    """Those that match the question, and then the newest, in the order they were saved."""
    memories = list(_own(turn, retention).only("text", "triggers", "created_at"))
    texts = [memory.searchable for memory in memories]
    positions = dict.fromkeys([*best_matches(question, texts), *range(len(texts))])
    chosen = [memories[position] for position in list(positions)[:RECALLED]]
    return [
        f"[id {memory.pk}, saved {memory.created_at.date()}] {memory.text}"
        for memory in sorted(chosen, key=lambda memory: (memory.created_at, memory.pk))
    ]


def id_of(recalled: str) -> int:
    return int(recalled.removeprefix("[id ").partition(",")[0])


def _text(arguments: dict[str, Any], name: str) -> str:
    value = arguments.get(name)
    if not isinstance(value, str) or not 0 < len(value.strip()) <= MAX_CHARACTERS:
        raise ToolError(f"`{name}` must be text of 1 to {MAX_CHARACTERS:,} characters.")
    return value.strip()


@transaction.atomic
def _memorize(turn: Admitted, arguments: dict[str, Any]) -> dict[str, Any]:
    # Some models fill in every field, so an id that names nothing does not lose the fact.
    replaced = _delete(turn, arguments.get("replaces"))
    topics = [topic for topic in TOPICS if topic in _listed(arguments, "topics")]
    triggers = turn.prepared.redactor.value(_listed(arguments, "recall_triggers")[:_MOST_TRIGGERS])
    saved = _save(turn, _text(arguments, "text"), None, topics=topics, triggers=triggers)
    return saved | ({"replaced": True} if replaced else {})


def _forget(turn: Admitted, arguments: dict[str, Any]) -> dict[str, Any]:
    if not _delete(turn, arguments.get("id")):
        raise ToolError("No note about this user has that id.")
    return {"forgotten": True}


def _delete(turn: Admitted, given: object) -> bool:
    named = re.fullmatch(r"(?:id )?([0-9]{1,18})", str(given).strip())
    return bool(
        named and _own(turn.prepared, retention_settings.current()).filter(pk=named[1]).delete()[0]
    )


def _ponder(turn: Admitted, arguments: dict[str, Any]) -> dict[str, Any]:
    episode = {name: turn.prepared.redactor.text(_text(arguments, name)) for name in _EPISODE}
    return _save(
        turn,
        f"{episode['observation']} {episode['action']} {episode['result']}"[:MAX_CHARACTERS],
        episode,
    )


@transaction.atomic
def _save(
    turn: Admitted, text: str, episode: dict[str, str] | None, **labels: list[str]
) -> dict[str, Any]:
    request, retention = turn.prepared.request, retention_settings.current()
    assert request.agent is not None
    conversation = turn.conversation_pk
    still_there = Conversation.objects.select_for_update(no_key=True).filter(
        pk=conversation or 0, deleted_at=None
    )
    erased = (
        (conversation and not still_there.values_list("pk"))
        or turn.prepared.user_was_erased()
        or not Agent.objects.filter(pk=request.agent.pk).exists()
    )
    if erased or not retention.keeps_content(turn.prepared.started_at):
        raise ToolError("Nothing can be saved now.")
    own, text = _own(turn.prepared, retention), turn.prepared.redactor.text(text)
    own.filter(text=text).delete()
    Memory.objects.create(
        agent=request.agent,
        user_id=request.user_id,
        conversation_id=conversation,
        text=text,
        episode=episode,
        **labels,
    )
    own.filter(pk__in=list(own.values_list("pk", flat=True)[MAX_MEMORIES:])).delete()
    return {"saved": True}


def _search(turn: Admitted, arguments: dict[str, Any]) -> dict[str, Any]:
    memories = list(_own(turn.prepared, retention_settings.current()))
    best = best_matches(_text(arguments, "query"), [each.searchable for each in memories])[:10]
    return {
        "memories": [
            {"id": str(memory.pk), "text": memory.text, "saved": str(memory.created_at.date())}
            for memory in map(memories.__getitem__, best)
        ]
    }
