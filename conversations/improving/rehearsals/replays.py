"""Planning and starting a replay of real conversations."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from agents.drafts import readiness
from agents.engine.tokens import estimate_tokens
from agents.models import Agent
from agents.providers import prices
from conversations.improving.rehearsals import scenes
from conversations.improving.rehearsals.models import Rehearsal, RehearsedTurn
from conversations.models import Conversation
from conversations.records import transcripts
from dashboard.app_settings import retention as retention_settings
from dashboard.jobs import running
from dashboard.language.text import counted

MAX_CONVERSATIONS = 200
MAX_TURNS = 1000
_JUDGE_TOKENS = 60


@dataclass(frozen=True)
class Plan:
    trials: list[RehearsedTurn]
    conversations: int
    calls: int
    tokens: int
    dollars: Decimal | None


def plan(agent: Agent, rows: QuerySet[Conversation], *, judged: bool) -> Plan:
    """Estimates from what the same turns used before."""
    spec = readiness.snapshot(agent, agent)
    conversations = list(rows[:MAX_CONVERSATIONS])
    messages = transcripts.by_conversation(conversations, retention_settings.current())
    turns: list[RehearsedTurn] = []
    calls = sent = received = 0
    for conversation in conversations:
        for answer in messages[conversation.pk]:
            answer.conversation = conversation
            by_the_agent = answer.role == "assistant" and not answer.author
            if not by_the_agent or answer.replaced or len(turns) == MAX_TURNS:
                continue
            if scene := scenes.before(answer, messages[conversation.pk]):
                turns.append(
                    RehearsedTurn(
                        conversation=conversation, original=answer, copied_from=scene.oldest
                    )
                )
                prompt = sum(
                    map(estimate_tokens, [spec.instructions, *(m.text for m in scene.messages)])
                )
                length = answer.output_tokens or estimate_tokens(answer.text)
                calls += max(1, sum(part["type"] == "step-start" for part in answer.parts)) + judged
                sent += max(prompt, answer.input_tokens or 0) + judged * (
                    2 * length + 2 * _JUDGE_TOKENS
                )
                received += length + judged * _JUDGE_TOKENS
    # Priced as one average call, because some prices rise with the size of a call.
    each = prices.cost(spec.connection, spec.model, sent // (calls or 1), received // (calls or 1))
    used = len({turn.conversation_id for turn in turns})
    return Plan(turns, used, calls, sent + received, None if each is None else each * calls)


@transaction.atomic
def prepare(agent: Agent, trials: list[RehearsedTurn], **options: Any) -> Rehearsal:
    rehearsal = Rehearsal.objects.create(agent=agent, **agent.pinned(), **options)
    for turn in trials:
        turn.rehearsal = rehearsal
    RehearsedTurn.objects.bulk_create(trials)
    return rehearsal


def title(rehearsal: Rehearsal) -> str:
    what = counted(rehearsal.turns.count(), "check" if rehearsal.of_checks else "turn")
    return f"Rehearse “{rehearsal.agent}” on {what}"


@transaction.atomic
def start(rehearsal: Rehearsal, *, actor: str) -> Rehearsal:
    total = rehearsal.turns.count()
    rehearsal.job = running.start(
        "rehearse", title(rehearsal), actor=actor, total=total, rehearsal=rehearsal.pk
    )
    rehearsal.save(update_fields=["job"])
    return rehearsal
