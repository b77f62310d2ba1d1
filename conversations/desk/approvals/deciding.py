"""The team's decisions on actions. Call them outside any transaction."""

import asyncio
from dataclasses import replace
from typing import Any

from asgiref.sync import async_to_sync
from django.db import transaction
from django.utils import timezone

from agents.drafts import readiness
from agents.engine import tool_calls
from agents.engine.messages import ToolUse
from agents.engine.spec import AgentSpec
from agents.engine.tool_calls import Tool
from agents.tools import toolbox
from agents.tools.grounding import Grounding
from agents.tools.rules.ruling import Breach, Ruling
from conversations.answering.actions import exact, ledgers, sending, states, weighing
from conversations.answering.actions.calls import Call, Origin
from conversations.answering.actions.models import Action, State
from conversations.answering.actions.weighing import Record
from conversations.desk.approvals import telling
from dashboard.audit import log
from dashboard.errors import Conflict, ProviderFailed
from dashboard.storage.database import in_database

_TOOL_IS_GONE = Breach("The published agent has this tool", "The agent no longer has this tool.")
_NOT_ASKED = "The user must now approve this too, and they have not been asked."


class AlreadyDecided(Conflict):
    code = "ACTION_ALREADY_DECIDED"

    def __init__(self) -> None:
        super().__init__("This action is not waiting: it has been decided, or it has expired.")


class CannotCheck(ProviderFailed):
    code = "ACTION_NOT_CHECKED"

    def __init__(self, cause: object) -> None:
        super().__init__(f"Nothing was sent, and the action still waits. {cause}")


def _audit(actor: str, what: log.Action, action: Action, outcome: str = "") -> None:
    log.record(actor, what, f"{action.tool}, {action}{outcome}", [action.agent])


def _require_waiting(action: Action) -> None:
    if action.state != State.WAITING or (action.expires_at or timezone.now()) <= timezone.now():
        raise AlreadyDecided


@transaction.atomic
def decline(action: Action, *, actor: str) -> None:
    _require_waiting(action)
    if not states.end_unsent(action, State.DECLINED, decided_by=actor):
        raise AlreadyDecided
    _audit(actor, log.Action.ACTION_DECLINED, action)
    telling.announce(action)


@transaction.atomic
def settle(action: Action, *, was_done: bool, actor: str) -> None:
    """Someone has looked in the other system for an action whose outcome was unknown."""
    found: dict[str, Any] = {
        "state": State.DONE if was_done else State.FAILED,
        "result": None,
        "untold": True,
    }
    found["settled_at"] = timezone.now()
    if action.is_imported:
        raise Conflict("This action was imported, and is only history.")
    if not states.change(action, [State.UNKNOWN], decided_by=actor, **found):
        raise Conflict("The outcome of this action is already known.")
    _audit(actor, log.Action.ACTION_SETTLED, action, f", as {action.state}")
    telling.announce(action)


def approve(action: Action, *, actor: str) -> None:
    """Sends it, unless a rule now refuses. Its `state` then says how that went."""
    _require_waiting(action)
    if (definition := telling.definition_for(action)) is None:
        raise CannotCheck("The agent is not published, so its rules cannot be checked.")
    spec = readiness.snapshot(action.agent, definition)
    # In a loop of its own, which goes on when the reviewer closes the page.
    async_to_sync(_approve, force_new_loop=True)(action, spec, actor)
    telling.announce(action)


async def _approve(action: Action, spec: AgentSpec, actor: str) -> None:
    grounding, kept = Grounding(), exact.of(action)
    found = await toolbox.assemble(spec, grounding, interactive=True, user_id=action.user_id)
    tools = {tool.name: tool for tool in found if tool.call}
    if action.tool not in tools:
        if grounding.servers_down:
            raise CannotCheck(" ".join(grounding.servers_down))
        await in_database(_refuse, action, [_TOOL_IS_GONE], actor)
        return
    origin = Origin(
        spec=spec,
        conversation_pk=action.conversation_id,
        user_id=action.user_id,
        claims=kept["claims"],
        started_at=action.created_at,
        own=await in_database(_of_its_turn, action),
    )
    call = Call(origin, tools[action.tool], kept["input"], kept["approved"])
    ruled, lookups = await in_database(lambda: weighing.rule_on(call, _others(call, action)))
    if refusals := ruled.that("refuse"):
        await in_database(_refuse, action, refusals, actor)
        return
    fresh = await _look_again(lookups, tools)
    if await in_database(_clear, call, action, fresh, actor):
        outcome = sending.outcome_of(call, await sending.send(call, action))
        await in_database(ledgers.settle, action, outcome)


def _of_its_turn(action: Action) -> set[Any]:
    """Where no conversation is stored, only these tie its lookups to it."""
    return set(Action.objects.filter(occasion=action.occasion).values_list("pk", flat=True))


def _others(call: Call, action: Action) -> Record:
    record = ledgers.record_for(call)
    return replace(record, actions=[each for each in record.actions if each.pk != action.pk])


async def _look_again(lookups: list[Action], tools: dict[str, Tool]) -> dict[str, Any]:
    """Hours may have passed. A lookup that changes something is not made again."""
    uses = [
        ToolUse(call_id="", name=each.tool, input=exact.of(each)["input"])
        for each in lookups
        if each.tool not in tools or not tools[each.tool].is_action
    ]
    answered = await asyncio.gather(*(tool_calls.execute(use, tools) for use in uses))
    if failed := next((use for use in answered if use.state != "done"), None):
        raise CannotCheck(f"Its rules need {failed.name}, which failed just now: {failed.output}")
    return {use.name: use.output for use in answered}


def _not_asked(call: Call, ruled: Ruling) -> list[Breach]:
    """The team cannot approve in the user's place."""
    rules = [each.rule for each in ruled.that("ask_user")]
    if call.tool.needs_approval:
        rules.append("The user approves each call")
    return [] if call.approved else [Breach(rule, _NOT_ASKED) for rule in rules]


@transaction.atomic
def _refuse(action: Action, breaches: list[Breach], actor: str) -> None:
    reasons = weighing.reasons(breaches)
    if not states.end_unsent(action, State.REFUSED, decided_by=actor, reasons=reasons):
        raise AlreadyDecided
    _audit(actor, log.Action.ACTION_APPROVED, action, ", which a rule then refused")


@transaction.atomic
def _clear(call: Call, action: Action, fresh: dict[str, Any], actor: str) -> bool:
    """Checks the refusing rules again, and records that it is about to be sent."""
    ledgers.hold_rows(call)
    _require_waiting(action)
    record = _others(call, action)
    ruled, lookups = weighing.rule_on(call, record)
    if fresh and not ruled.that("refuse"):
        recorded = {each.tool: exact.of(each)["result"] for each in lookups}
        ruled = weighing.rule_with(call, record, recorded | fresh)
    if refusals := ruled.that("refuse") or _not_asked(call, ruled):
        _refuse(action, refusals, actor)
        return False
    sent = {"state": State.SENT, "sent_at": timezone.now(), "sealed_exact": "", "untold": True}
    if not states.change(action, [State.WAITING], decided_by=actor, **sent):
        raise AlreadyDecided
    ledgers.add_to_totals(call, action)
    _audit(actor, log.Action.ACTION_APPROVED, action)
    return True
