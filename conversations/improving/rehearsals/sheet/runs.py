"""Having the draft answer a sheet's questions, as a rehearsal."""

from typing import Any

from django.db import transaction

from agents.config.schema import AgentConfig
from agents.drafts import editing, readiness
from agents.engine.tokens import estimate_tokens
from agents.models import Agent
from conversations.improving.rehearsals import estimates, replays, scenes
from conversations.improving.rehearsals.models import RehearsedTurn, SheetQuestion
from conversations.improving.rehearsals.sheet import questions
from conversations.improving.rehearsals.sheet.rows import Row, rows_of
from conversations.models import Message
from dashboard.jobs import running
from dashboard.jobs.models import Job

# For a question that has no answer to go by: the tokens of a search's passages, and of an answer.
_PASSAGES, _ANSWER = 1500, 200


def is_free(agent: Agent) -> bool:
    """Whether it can run, and calls no language model. Then nobody need see an estimate first."""
    return not readiness.problems_at_publishing(agent) and not readiness.models_called(agent)


def plan(agent: Agent, rows: list[Row]) -> replays.Plan:
    """Raises a Refusal if the draft cannot run."""
    spec, calls = readiness.snapshot(agent, agent), []
    given = estimate_tokens(spec.instructions) + (_PASSAGES if readiness.indices_of(agent) else 0)
    for row in rows:
        answer, then = Message(input_tokens=given, output_tokens=_ANSWER), AgentConfig()
        for last in row.answers[:1]:
            written = estimate_tokens(last.message.text)
            answer = Message(parts=last.turn.parts, output_tokens=written)
            answer.input_tokens, then = last.turn.tokens - written, last.turn.rehearsal.options
        scene = scenes.of_question(row.question.text)
        calls += estimates.calls_for(spec, scene, answer, then, judged=False)
    return replays.Plan.of([_turn_for(row.question) for row in rows], calls)


def _turn_for(question: SheetQuestion) -> RehearsedTurn:
    return RehearsedTurn(
        of_question=question,
        conversation_id=question.conversation_id,
        copied_from=question.copied_from,
    )


@transaction.atomic
def start(agent: Agent, chosen: list[SheetQuestion], *, actor: str, **caps: Any) -> None:
    """For those of them that are not waiting in a run already. Raises a Refusal."""
    agent = editing.lock(agent)
    readiness.require(agent)
    found = rows_of(questions.of(agent).filter(pk__in=[question.pk for question in chosen]))
    if not (rows := [row for row in found if not row.is_waiting]):
        return
    # Of the earlier answers, the last one and the marked ones are still needed.
    last = [reply.turn.pk for row in rows for reply in (*row.replies[:1], *row.answers[:1])]
    earlier = RehearsedTurn.objects.filter(of_question__in=[row.question for row in rows])
    earlier.filter(mark=None).exclude(pk__in=last).delete()
    turns = [_turn_for(row.question) for row in rows]
    replays.start(replays.prepare(agent, turns, of_sheet=True, **caps), actor=actor)


def stop(agent: Agent) -> None:
    running.cancel(Job.objects.filter(rehearsal__in=agent.rehearsals.filter(of_sheet=True)))
