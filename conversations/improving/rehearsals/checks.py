"""An agent's checks, and whether its draft passes them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from django.db import transaction
from django.db.models import QuerySet
from django.utils.text import get_text_list

from agents.config.schema import REQUIRE_CHECKS
from agents.drafts import changes, editing, readiness
from agents.engine.messages import dump_parts
from agents.knowledge.models import AlgoliaAccount, Index
from agents.models import Agent
from agents.releases import approvals
from conversations.improving.rehearsals import estimates, protection, replays, scenes
from conversations.improving.rehearsals.models import Check, Rehearsal, RehearsedTurn, Result
from conversations.models import Message
from dashboard.app_settings import retention as retention_settings
from dashboard.audit import log
from dashboard.errors import Conflict, Invalid, NotFound
from dashboard.language.text import counted, shorten

UNNAMED = "A program"


class ChecksNotPassed(Conflict):
    code = "CHECKS_NOT_PASSED"


def of(agent: Agent) -> QuerySet[Check]:
    return Check.objects.visible(retention_settings.current()).filter(agent=agent)


def copy_of(answer: Message) -> Check:
    """An unsaved check that asks what this answer was asked."""
    scene = scenes.of_answer(answer, retention_settings.current())
    if scene is None:
        raise Conflict("The messages before this answer are not kept. Write the check by hand.")
    conversation = answer.conversation
    # A preview holds a member's own words, unless it was made by API for an end user.
    real = bool(conversation.user_id) or conversation.is_analysed
    return Check(
        agent=conversation.agent,
        name=shorten(scene.messages[-1].text, 80),
        messages=[message.model_dump(mode="json", exclude_none=True) for message in scene.messages],
        recording=dump_parts([*scene.recording]),
        conversation=conversation if real else None,
        copied_from=scene.oldest if real else None,
    )


def require_playable(check: Check) -> None:
    if "userClaims" in check.scenario and "signedInAs" not in check.scenario:
        raise Invalid.field(
            "userClaims", message="Only a signed-in user has claims. Give signedInAs."
        )
    if not check.scenario.get("customer"):
        if not check.messages:
            raise Invalid.field("messages", message="Give messages, or a customer.")
        if check.messages[-1]["role"] != "user":
            raise Invalid.field("messages", message="The last message must be the user's.")


@transaction.atomic
def save(check: Check, *, actor: str = UNNAMED, by_admin: bool = False) -> None:
    """Earlier results no longer speak for it, and may quote what was rewritten."""
    if not check._state.adding:
        _weigh_change(check, actor, by_admin=by_admin)
    check.save()
    check.turns.all().delete()


def _weigh_change(check: Check, actor: str, *, by_admin: bool) -> None:
    agent = editing.lock(check.agent)
    if (before := agent.checks.select_for_update().filter(pk=check.pk).first()) is None:
        raise NotFound("This check has been deleted.")
    if not (weaker := [*protection.weakenings(before, check)]):
        return
    if protection.is_on(agent):
        what = get_text_list(weaker, "and")
        if not by_admin:
            raise protection.CheckProtected(check, f"weaken a check. This would change {what}")
        subject = f"{protection.named(before)}: changed {what}"
        log.record(actor, log.Action.CHECK_WEAKENED, subject, [agent])
    approvals.void(agent)


@transaction.atomic
def remove(check: Check, *, actor: str, by_admin: bool = False) -> None:
    agent = editing.lock(check.agent)
    if protection.is_on(agent) and not by_admin:
        raise protection.CheckProtected(check, "delete a check")
    subject = protection.named(check)
    if check.delete()[0]:
        log.record(actor, log.Action.CHECK_REMOVED, subject, [agent])
        approvals.void(agent)


def estimate(agent: Agent) -> replays.Plan | None:
    """What a run would take. None if it would call no language model, or cannot be started."""
    if readiness.problems(agent) or agent.provider is None or agent.provider.built_in:
        return None
    spec = readiness.snapshot(agent, agent)
    return replays.Plan.of(
        [], [call for each in of(agent) for call in estimates.of_check(spec, each)]
    )


def prepare_run(agent: Agent) -> Rehearsal:
    readiness.require(agent)
    turns = [
        RehearsedTurn(of_check=c, conversation_id=c.conversation_id, copied_from=c.copied_from)
        for c in of(agent)
        for _ in range(c.repeat)
    ]
    if not turns:
        raise Conflict("This agent has no checks yet.")
    return replays.prepare(agent, turns, of_checks=True)


def is_of_this_draft(rehearsal: Rehearsal, agent: Agent) -> bool:
    """The gate and the budget change no answer, so changing them needs no new run."""
    budget = {"budget": rehearsal.config.get("budget") or {}}
    draft = Agent(**agent.definition() | {"config": agent.config | budget})
    return all(change.label == REQUIRE_CHECKS for change in changes.between(rehearsal, draft))


def knowledge_changed_since(rehearsal: Rehearsal) -> bool:
    """Changes at Algolia cannot be seen from here."""
    names = readiness.indices_of(rehearsal)
    changed = Index.objects.filter(name__in=names).values_list("shared_changed_at", flat=True)
    deleted = len(changed) < len(names) and not AlgoliaAccount.objects.exists()
    return deleted or any(moment and moment > rehearsal.created_at for moment in changed)


@dataclass(frozen=True)
class Runs:
    """All the runs of one check on this exact draft. There are none until the last has ended."""

    turns: Sequence[RehearsedTurn] = ()

    @property
    def deciding(self) -> RehearsedTurn | None:
        return min(self.turns, key=lambda turn: [*Result].index(turn.result), default=None)

    @property
    def passed(self) -> int:
        return sum(turn.result == Result.PASSED for turn in self.turns)

    def __str__(self) -> str:
        return f"passed {self.passed} of {len(self.turns)}" if len(self.turns) > 1 else ""


@dataclass(frozen=True)
class CheckResults:
    run: Rehearsal | None
    # Each check, with the run that decides its result for this exact draft, if it has one.
    results: list[tuple[Check, RehearsedTurn | None]]
    knowledge_changed: bool = False
    runs: Mapping[Check, Runs] = field(default_factory=dict)

    def _count(self, result: Result) -> int:
        return sum(turn.result == result for _, turn in self.results if turn)

    @property
    def failed(self) -> int:
        return self._count(Result.FAILED)

    @property
    def inconclusive(self) -> int:
        return self._count(Result.INCONCLUSIVE)

    @property
    def stale(self) -> bool:
        return any(turn is None for _, turn in self.results)

    @property
    def passed(self) -> bool:
        return bool(self.results) and not (self.stale or self.failed or self.inconclusive)

    @property
    def running(self) -> bool:
        return bool(self.run and self.run.job and not self.run.job.finished_at)

    def __str__(self) -> str:
        if not self.results:
            return "This agent has no checks, so nothing is checked. Write one, or stop requiring them."
        checks = counted(len(self.results), "check")
        if self.failed:
            others = (
                f" {self.inconclusive} more could not be carried out." if self.inconclusive else ""
            )
            return f"{self.failed} of {checks} failed on this draft.{others}"
        if self.inconclusive:
            return f"Inconclusive: {self.inconclusive} of {checks} could not be carried out on this draft."
        if self.stale and self.knowledge_changed:
            return f"Stale: the knowledge has changed since the last run of its {checks}."
        if self.stale:
            return "Stale: not every check has been run on this draft."
        return f"{checks} passed on this draft."


def latest(agent: Agent) -> CheckResults:
    run = agent.rehearsals.filter(of_checks=True).select_related("job").first()
    current, outdated = RehearsedTurn.objects.none(), False
    if run and is_of_this_draft(run, agent) and not (outdated := knowledge_changed_since(run)):
        current = run.turns.exclude(ran_at=None)
    turns = defaultdict(list)
    # Only a report reads the conversations, which can be long.
    for turn in current.defer("exchanges"):
        turns[turn.of_check_id].append(turn)
    runs = {c: Runs(turns[c.pk] if len(turns[c.pk]) >= c.repeat else ()) for c in of(agent)}
    return CheckResults(run, [(c, each.deciding) for c, each in runs.items()], outdated, runs)
