"""The rehearsal job. Every model call, the judge's too, is a turn through the usual pipeline."""

import asyncio
from dataclasses import replace
from decimal import Decimal
from typing import Any

from asgiref.sync import async_to_sync
from django.db import transaction
from django.utils import timezone

from agents.engine.answer import Answer
from agents.engine.events import Ending
from agents.engine.gate import GUARD_FAILED
from agents.engine.messages import Guarded, ToolUse, dump_parts
from agents.engine.redaction import Redactor
from agents.engine.sources import searches_in
from agents.models import Definition
from agents.providers import clients
from agents.tools.replay import NOT_REPLAYABLE
from conversations.answering.channel import Channel
from conversations.answering.sourcing import fresh
from conversations.answering.turns import side_calls, unattended
from conversations.answering.turns.request import ToolOptions, TurnRequest
from conversations.answering.turns.turn import Turn
from conversations.improving.rehearsals import judging, scenes
from conversations.improving.rehearsals.expectations import Expectation
from conversations.improving.rehearsals.models import Rehearsal, RehearsedTurn
from conversations.improving.rehearsals.scenes import Scene
from conversations.models import Traffic
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import NotFound, Refusal, TooManyRequests
from dashboard.jobs.models import Job, Superseded
from dashboard.storage.database import in_database

AT_ONCE = 4
# The draft is offered all that any channel could offer it.
CHANNEL = Channel(
    traffic=Traffic.REHEARSAL, asks_approval=True, runs_tools=True, carries_replies=True
)


def run(job: Job) -> None:
    rehearsal = (
        Rehearsal.objects.select_related("agent", "provider")
        .filter(pk=job.data["rehearsal"])
        .first()
    )
    if rehearsal is None:
        raise NotFound("The agent has been deleted.")
    pending = list(rehearsal.turns.filter(ran_at=None).values_list("pk", flat=True))
    job.total = job.done + len(pending)
    player = _Player(job, rehearsal)
    try:
        async_to_sync(player.play_all)(pending)
    except Superseded:
        player.checkpoint()  # answers that were cut short count towards the cap
        raise


class _Player:
    def __init__(self, job: Job, rehearsal: Rehearsal) -> None:
        self.job, self.rehearsal = job, rehearsal
        self.tokens: int = job.data.get("tokens", 0)
        self.dollars = Decimal(job.data.get("dollars", 0))
        self.saving = asyncio.Lock()

    async def play_all(self, pending: list[int]) -> None:
        queue = iter(pending)

        async def work() -> None:
            for pk in queue:
                if self._capped():
                    self.job.data["capped"] = True
                    return
                await self._play(pk)

        # A worker that is stopped lets the others record what they have spent.
        outcomes = await asyncio.gather(*(work() for _ in range(AT_ONCE)), return_exceptions=True)
        await clients.close()
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome

    def checkpoint(self, done: int = 0) -> None:
        self.job.checkpoint(done, tokens=self.tokens, dollars=str(self.dollars))

    def _capped(self) -> bool:
        dollars, tokens = self.rehearsal.cap_usd, self.rehearsal.cap_tokens
        return bool((dollars and self.dollars >= dollars) or (tokens and self.tokens >= tokens))

    async def _play(self, pk: int) -> None:
        turn, scene = await in_database(_load, pk)
        result: dict[str, Any] = {"failures": ["Its history is no longer kept."]}
        if turn and scene:
            try:
                played = await self._turn(self.rehearsal, scene)
                answer = played.answer
                unsourced = await in_database(fresh.unsourced, played, turn.conversation_id)
                # A check is of what users would get, and only what is stored is masked.
                mask = Redactor(self.rehearsal.options.redaction)
                assessed = mask.value(await self._assess(turn, scene, answer))
                masked = replace(answer, parts=mask.parts(answer.parts))
                result = _figures(masked) | assessed
                result["unsourced"] = mask.excerpts(unsourced, masked.text)
            except TooManyRequests as refusal:
                raise Refusal(refusal.message) from None
            except Refusal as refusal:
                result = {"failures": [refusal.message]}
        async with self.saving:
            await in_database(self._save, pk, result)

    async def _turn(self, definition: Definition, scene: Scene) -> Turn:
        request = TurnRequest(
            CHANNEL,
            self.rehearsal.agent,
            definition,
            scene.messages,
            user_id=scene.user_id,
            use_memory=False,
            tools=ToolOptions(recording=scene.recording),
        )
        return await unattended.turn_for_job(request, self.job, self._count)

    def _count(self, answer: Answer) -> None:
        self.tokens += answer.input_tokens + answer.output_tokens
        self.dollars += answer.cost or 0

    async def _ask_judge(self, instructions: str, case: str) -> Answer | None:
        draft = self.rehearsal
        if draft.provider is None or draft.provider.built_in:
            return None
        judge = side_calls.bare(draft, instructions, draft.config)
        return (await self._turn(judge, scenes.of_question(case))).answer

    async def _assess(self, turn: RehearsedTurn, scene: Scene, answer: Answer) -> dict[str, Any]:
        question = scene.messages[-1].text
        if answer.ending == Ending.ERROR:
            return {"failures": [answer.error]}
        # What a stand-in made of it says nothing of the draft.
        if failures := [
            *answer.covered_failures,
            *_without_verdict(answer),
            *_failed_searches(answer),
        ]:
            return {"failures": failures}
        if turn.of_check:
            misses = [
                await self._miss(Expectation(**each), question, answer)
                for each in turn.of_check.expect
            ]
            return {"failures": [miss for miss in misses if miss]}
        if turn.original and (criterion := self.rehearsal.criterion):
            verdict, why = await judging.compare(
                self._ask_judge, criterion, question, turn.original.text, answer.text
            )
            return {"judged": verdict, "judge_reason": why}
        return {}

    async def _miss(self, expectation: Expectation, question: str, answer: Answer) -> str:
        if expectation.type != "criterion":
            return "" if expectation.is_met_by(answer, self.rehearsal.tools) else str(expectation)
        met, why = await judging.meets(
            self._ask_judge, str(expectation.value), question, answer.text
        )
        return (
            ""
            if met
            else f"{expectation} ({'no verdict' if met is None else f'model-labelled: {why}'})"
        )

    def _save(self, pk: int, result: dict[str, Any]) -> None:
        with transaction.atomic():
            # What was erased meanwhile matches nothing here, and does not come back.
            RehearsedTurn.objects.visible(retention_settings.current()).filter(pk=pk).update(
                ran_at=timezone.now(), **result
            )
        self.checkpoint(1)


def _load(pk: int) -> tuple[RehearsedTurn | None, Scene | None]:
    retention = retention_settings.current()
    turns = RehearsedTurn.objects.visible(retention).select_related(
        "of_check__conversation", "original__conversation", "of_question"
    )
    turn = turns.filter(pk=pk).first()
    if turn and turn.of_check:
        return turn, scenes.of_check(turn.of_check)
    if turn and turn.of_question:
        return turn, scenes.of_question(turn.of_question.text)
    return turn, scenes.of_answer(turn.original, retention) if turn and turn.original else None


def _without_verdict(answer: Answer) -> list[str]:
    return [
        f"The guardrails' model gave no verdict. {part.reason}"
        for part in answer.parts
        if isinstance(part, Guarded) and part.category == GUARD_FAILED
    ]


def _failed_searches(answer: Answer) -> list[str]:
    return [
        f"The search of “{search.index}” failed. {search.error}"
        for search in searches_in(answer.parts)
        if search.failed
    ]


def _figures(answer: Answer) -> dict[str, Any]:
    return {
        "parts": dump_parts(answer.parts),
        "tokens": answer.input_tokens + answer.output_tokens,
        "cost": answer.cost,
        "duration_ms": answer.duration_ms or 0,
        "not_replayable": [
            p.name for p in answer.parts if isinstance(p, ToolUse) and p.output == NOT_REPLAYABLE
        ],
    }
