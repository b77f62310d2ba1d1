"""An agent's checks, and whether its draft passes them."""

from dataclasses import dataclass

from django.db.models import QuerySet

from agents.config.schema import REQUIRE_CHECKS
from agents.drafts import changes, readiness
from agents.engine.messages import dump_parts
from agents.knowledge.models import AlgoliaAccount, Index
from agents.models import Agent
from conversations.improving.rehearsals import replays, scenes
from conversations.improving.rehearsals.models import Check, Rehearsal, RehearsedTurn
from conversations.models import Message
from dashboard.app_settings import retention as retention_settings
from dashboard.errors import Conflict
from dashboard.language.text import counted, shorten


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


def save(check: Check) -> None:
    """Earlier results no longer speak for it, and may quote what was rewritten."""
    check.save()
    check.turns.all().delete()


def prepare_run(agent: Agent) -> Rehearsal:
    readiness.require(agent)
    turns = [
        RehearsedTurn(of_check=c, conversation_id=c.conversation_id, copied_from=c.copied_from)
        for c in of(agent)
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
class CheckResults:
    run: Rehearsal | None
    # Each check, with its result for this exact draft if there is one.
    results: list[tuple[Check, RehearsedTurn | None]]
    knowledge_changed: bool = False

    @property
    def failed(self) -> int:
        return sum(bool(turn and turn.failures) for _, turn in self.results)

    @property
    def stale(self) -> bool:
        return any(turn is None for _, turn in self.results)

    @property
    def passed(self) -> bool:
        return bool(self.results) and not (self.stale or self.failed)

    @property
    def running(self) -> bool:
        return bool(self.run and self.run.job and not self.run.job.finished_at)

    def __str__(self) -> str:
        if not self.results:
            return "This agent has no checks, so nothing is checked. Write one, or stop requiring them."
        checks = counted(len(self.results), "check")
        if self.failed:
            return f"{self.failed} of {checks} failed on this draft."
        if self.stale and self.knowledge_changed:
            return f"Stale: the knowledge has changed since the last run of its {checks}."
        return (
            f"Stale: this draft has not been through all of its {checks}."
            if self.stale
            else f"{checks} passed on this draft."
        )


def latest(agent: Agent) -> CheckResults:
    run = agent.rehearsals.filter(of_checks=True).select_related("job").first()
    current, outdated = RehearsedTurn.objects.none(), False
    if run and is_of_this_draft(run, agent) and not (outdated := knowledge_changed_since(run)):
        current = run.turns.exclude(ran_at=None)
    turns = {turn.of_check_id: turn for turn in current}
    return CheckResults(run, [(check, turns.get(check.pk)) for check in of(agent)], outdated)
