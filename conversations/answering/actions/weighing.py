"""Decides what becomes of a call, from its rules and the record. It reads and writes nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.utils import timezone

from agents.tools.rules import ruling, wording
from agents.tools.rules.ruling import Breach, Facts, Ruling
from agents.tools.rules.schema import USER, After
from conversations.answering.actions import exact, marks
from conversations.answering.actions.calls import Call
from conversations.answering.actions.models import RUN, TOTAL_OVER, Action, State

# A request with no IDs is known only by its words, which someone may well mean to send again later.
SAME_WORDS_FOR = timedelta(minutes=15)
_UNSETTLED = {State.WAITING, State.SENT, State.UNKNOWN}
_PRIVATE = "Privacy mode keeps no record of earlier calls, which a rule of this tool needs."
_CANNOT_ASK_USER = "The user must approve this, and they cannot be asked here."
_IN_DOUBT = (
    "It is not known what became of an earlier call of this kind. The team must check first."
)
DRAFTING = Breach("A person sends each email", "The team must approve this.", "ask_team")
_CANNOT_WAIT = "The team must approve this, and cannot be asked in privacy mode."


@dataclass(frozen=True)
class Record:
    """What is on record that may bear on a call. It may hold more than does."""

    actions: Sequence[Action] = ()
    # What sent actions add to the user's totals, also those that have since been deleted.
    tallies: Mapping[UUID, Mapping[str, Any]] = field(default_factory=dict)
    private: bool = False


@dataclass(frozen=True)
class Weighed:
    # A new and unsaved one, or the earlier one that the call repeats.
    action: Action
    is_repeat: bool = False
    # The user must approve it first, and until then nothing is recorded.
    asks_user: bool = False


def weigh(call: Call, record: Record) -> Weighed:
    if earlier := _repeated(call, record):
        return Weighed(earlier, is_repeat=True)
    ruled, lookups = rule_on(call, record)
    for_user, for_team = ruled.that("ask_user"), ruled.that("ask_team")
    if call.origin.holds_actions and call.tool.is_action:
        for_team.append(DRAFTING)
    refusals = ruled.that("refuse") or [*_nobody_to_ask(call, ruled, record)]
    action = _new(call, record)
    if refusals:
        action.state, action.reasons = State.REFUSED, reasons(refusals)
    elif (call.tool.needs_approval or for_user) and not call.approved:
        return Weighed(action, asks_user=True)
    elif for_team:
        _hold(action, call, for_team, lookups)
    else:
        action.sent_at, action.for_rules_only = action.created_at, not call.tool.is_action
    return Weighed(action)


def reasons(breaches: Sequence[Breach]) -> list[dict[str, str]]:
    return [{"rule": each.rule, "message": each.message} for each in breaches]


def _nobody_to_ask(call: Call, ruled: Ruling, record: Record) -> Iterator[Breach]:
    if not (call.origin.can_ask_user or call.approved) or call.tool.call is None:
        yield from (Breach(each.rule, _CANNOT_ASK_USER) for each in ruled.that("ask_user"))
    if why := _CANNOT_WAIT if record.private else call.origin.cannot_wait:
        yield from (Breach(each.rule, why) for each in ruled.that("ask_team"))


def _new(call: Call, record: Record) -> Action:
    origin, now = call.origin, timezone.now()
    action = Action(
        agent_id=origin.spec.agent_id,
        conversation_id=origin.conversation_pk,
        user_id=origin.user_id,
        question_id=origin.question_id,
        version=origin.spec.version,
        tool=call.tool.name,
        state=State.SENT,
        occasion=origin.occasion,
        marks=call.marks | {"inputs": []} if record.private else call.marks,
        created_at=now,
    )
    if not record.private:
        action.input, action.written_at = origin.redactor.value(call.input), now
    return action


def _hold(action: Action, call: Call, breaches: list[Breach], lookups: list[Action]) -> None:
    hours = call.origin.spec.config.actions.wait_hours
    action.state, action.reasons = State.WAITING, reasons(breaches)
    action.expires_at = action.created_at + timedelta(hours=hours)
    action.lookups = [{"tool": a.tool, "input": a.input, "result": a.result} for a in lookups]
    claims = exact.only_read(dict(call.origin.claims), set(call.rules.paths_into(USER)))
    action.sealed_exact = exact.sealed(input=call.input, claims=claims, approved=call.approved)


def _repeated(call: Call, record: Record) -> Action | None:
    """The earlier action whose outcome stands for this call."""
    standing = [
        action
        for action in reversed(record.actions)
        if action.tool == call.tool.name
        and not action.for_rules_only
        # Neither one that was refused nor one that never left stands in the way.
        and (action.sent_at or action.state not in {State.REFUSED, State.FAILED})
    ]
    same = [each for each in standing if each.marks.get("whole") == call.marks["whole"]]
    again = (each for each in same if _is_asked_again(call, each, record))
    reworded = (each for each in standing if each not in same and _is_reworded(call, each))
    return next(again, None) or next(reworded, None)


def _is_here(call: Call, action: Action) -> bool:
    """Whether it is of this conversation. One that is not stored lasts for a turn."""
    key = call.origin.conversation_pk
    return action.pk in call.origin.own or (key is not None and action.conversation_id == key)


def _has_same_question(call: Call, action: Action) -> bool:
    origin = call.origin
    if action.occasion != origin.occasion:
        return False
    if origin.question_id and action.question_id:
        return origin.question_id == action.question_id
    return action.state in _UNSETTLED or action.created_at > origin.started_at - SAME_WORDS_FOR


def _is_unheard_of(call: Call, action: Action) -> bool:
    """Whether its user has had neither the answer that made it nor the news that it was done."""
    still_open = call.origin.open_questions
    lacks_news = action.state == State.DONE and (action.untold or action.news_id in still_open)
    return lacks_news or action.question_id in still_open


def _is_asked_again(call: Call, action: Action, record: Record) -> bool:
    """Otherwise the user has seen its outcome, and wants the same done once more."""
    origin = call.origin
    if action.pk in origin.attempt and action.state not in {State.WAITING, State.UNKNOWN}:
        return not (call.tool.may_only_read or _is_overtaken(call, action, record))
    is_open = action.state in _UNSETTLED or _is_unheard_of(call, action)
    is_ours = action.pk in origin.own or _has_same_question(call, action)
    return is_ours or (_is_here(call, action) and is_open)


def _is_overtaken(call: Call, action: Action, record: Record) -> bool:
    """Within an answer, it is no repeat to set something back, or to look again as a rule demands."""
    is_a_lookup = call.tool.name in call.origin.paths_read
    return any(
        each.sent_at and action.settled_at and each.sent_at > action.settled_at
        for each in record.actions
        if each.pk in call.origin.attempt and (is_a_lookup or each.tool == action.tool)
    )


def _is_reworded(call: Call, action: Action) -> bool:
    """Calls that are only free text, such as two tickets, are taken for one only where doubt is dear."""
    origin, alike = call.origin, marks.are_alike(call.marks, action.marks)
    if alike is False:
        return False
    if _is_here(call, action) and action.state in {State.UNKNOWN, State.WAITING}:
        return bool(alike) or action.state == State.UNKNOWN
    if action.pk in origin.attempt or call.tool.may_only_read:
        return False
    # A model that resumes has the earlier calls before it, and so means another.
    if _has_same_question(call, action) and not (origin.resumes or origin.is_anonymous):
        return True
    is_open = _is_here(call, action) and _is_unheard_of(call, action)
    return bool(alike) and not origin.resumes and (is_open or _has_same_question(call, action))


def rule_on(call: Call, record: Record) -> tuple[Ruling, list[Action]]:
    """What the rules make of it, and the lookups that they read."""
    for after in call.rules.after:
        if any(
            run.state == State.UNKNOWN and not run.for_rules_only
            for run in _runs(call, after, record)
        ):
            return Ruling([Breach(wording.of_after(after), _IN_DOUBT)]), []
    found = (None if record.private else _lookup(call, each, record) for each in call.rules.after)
    lookups = [each for each in found if each]
    results = {each.tool: exact.of(each)["result"] for each in lookups}
    return rule_with(call, record, results), lookups


def rule_with(call: Call, record: Record, results: Mapping[str, Any]) -> Ruling:
    facts = Facts(
        call.input,
        timezone.now(),
        call.origin.user,
        results,
        earlier=_counted(call, record),
        without_record=_PRIVATE if record.private else "",
    )
    return ruling.decide(call.rules, facts)


def marks_of_same(call: Call, after: After) -> set[str]:
    return {marks.of_input(name, call.input.get(name)) for name in after.same}


def _with_same(call: Call, after: After, record: Record, tool: str) -> list[Action]:
    same = marks_of_same(call, after)
    sent = [each for each in record.actions if each.tool == tool and each.sent_at]
    return [each for each in sent if same <= set(each.marks.get("inputs", []))]


def _runs(call: Call, after: After, record: Record) -> list[Action]:
    """A run for the same values counts from any conversation, or two tabs could each act once."""
    runs = _with_same(call, after, record, call.tool.name)
    return [run for run in runs if after.same or _is_the_users(call, run)]


def _lookup(call: Call, after: After, record: Record) -> Action | None:
    made = [each for each in _with_same(call, after, record, after.tool) if _is_here(call, each)]
    lookup = next((a for a in reversed(made) if a.state == State.DONE and a.written_at), None)
    if lookup is None or lookup.sent_at is None:
        return None
    ends = [run.settled_at for run in _runs(call, after, record)]
    return lookup if all(end and end < lookup.sent_at for end in ends) else None


def _is_the_users(call: Call, action: Action) -> bool:
    return _is_here(call, action) or (
        bool(action.user_id) and action.user_id == call.origin.user_id
    )


def _counted(call: Call, record: Record) -> list[Mapping[str, Any]]:
    since = timezone.now() - TOTAL_OVER
    inputs = {
        each.pk: each.input
        for each in record.actions
        if (each.tool, each.user_id) == (call.tool.name, call.origin.user_id)
        and isinstance(each.input, dict)
        and (
            each.state == State.WAITING
            or (each.state in RUN and each.sent_at and each.sent_at > since)
        )
    }
    return list({**inputs, **record.tallies}.values())
