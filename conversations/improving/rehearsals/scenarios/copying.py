"""Makes a scenario from a real conversation."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from agents.engine.messages import HANDOVER_TOOL, ToolUse, load_parts
from agents.engine.redaction import Redactor
from agents.engine.run import DENIED
from agents.secret_keys.user_tokens import is_test_user, is_verified
from agents.tools import named
from agents.tools.rules import values
from agents.tools.rules.schema import USER
from conversations.answering.actions import weighing
from conversations.answering.actions.models import Action, State
from conversations.improving.rehearsals.models import Check
from conversations.improving.rehearsals.scenario import MAX_RESULTS, MAX_TURNS, days_ago, is_part_of
from conversations.improving.rehearsals.scenarios.examples import CUSTOMER
from conversations.models import Conversation
from conversations.records import transcripts
from dashboard.app_settings.retention import Retention
from dashboard.errors import Conflict
from dashboard.language.text import shorten

_LONGEST_MESSAGE = 4000
_MOST_BANS = 3


def of(conversation: Conversation, retention: Retention) -> Check:
    """It is unsaved, and expects what happened to the tools, as a start."""
    stored = transcripts.messages_of(conversation, retention)
    stored = [m for m in stored if m.parts and not m.replaced]
    asked = [m for m in stored if m.role == "user" and m.text.strip()]
    if any(file.key for m in stored if m.role == "user" for file in m.as_chat().attachments):
        raise Conflict("The user attached a file, which a scenario cannot send. Write it by hand.")
    if not asked:
        raise Conflict("None of this conversation's messages is kept. Write the scenario by hand.")
    if len(asked) > MAX_TURNS:
        stored, asked = stored[: stored.index(asked[MAX_TURNS])], asked[:MAX_TURNS]
    rows = Action.objects.listed(retention).filter(conversation=conversation)
    actions = list(rows.filter(question_id__in=[m.external_id for m in asked]))
    uses = [
        (p, m.created_at) for m in stored for p in load_parts(m.parts) if isinstance(p, ToolUse)
    ]
    user_id = conversation.user_id
    scenario = {
        "customer": {"script": [m.text[:_LONGEST_MESSAGE] for m in asked]},
        "signedInAs": CUSTOMER if is_verified(user_id) or is_test_user(user_id) else None,
        "toolResults": list(_results(conversation, uses, actions))[:MAX_RESULTS],
    }
    handed_over = any(use.name == HANDOVER_TOOL for use, _ in uses)
    # A preview holds a member's own words, unless it was made by API for an end user.
    real = conversation.is_analysed or (bool(user_id) and not is_test_user(user_id))
    return Check(
        agent=conversation.agent,
        name=shorten(asked[0].text, 80),
        scenario={name: value for name, value in scenario.items() if value},
        expect=[*_expected(actions), *([{"type": "hands_over"}] if handed_over else [])],
        conversation=conversation if real else None,
        copied_from=stored[0].created_at if real else None,
    )


def _results(
    conversation: Conversation, uses: list[tuple[ToolUse, datetime]], actions: list[Action]
) -> Iterator[dict[str, Any]]:
    """Our own tools are left out, since a scenario runs them for real."""
    # What the team approved was sent after its answer had ended.
    approved = [
        (
            ToolUse(call_id="", name=a.tool, input=a.input, state="done", output=a.result),
            a.created_at,
        )
        for a in actions
        if a.expires_at and a.state == State.DONE
    ]
    changing, seen = {action.tool for action in actions}, []
    # Of two calls with the same input, the one that worked is the one to replay.
    for use, at in sorted([*uses, *approved], key=lambda each: each[0].state != "done"):
        is_ours = use.name == HANDOVER_TOOL or use.name.startswith("algolia_")
        has_run = use.answered and not use.outcome and use.output != DENIED
        when = _identifying(use.input) if use.name in changing else use.input
        if has_run and not is_ours and (use.name, when) not in seen:
            seen.append((use.name, when))
            entry = {"tool": use.name, "result": _timeless(conversation, use, at)}
            entry |= {"when": when} if when and isinstance(when, dict) else {}
            yield entry | ({"fails": True} if use.state == "error" else {})


def _identifying(given: Any) -> Any:
    """Without the sentences, which the model will not write the same way again."""
    if not isinstance(given, dict):
        return given
    return {
        name: each for name, each in given.items() if not (isinstance(each, str) and " " in each)
    }


def _timeless(conversation: Conversation, use: ToolUse, at: datetime) -> Any:
    """Its result, with the dates that rules read as ages, and the user as the made-up one."""
    names = {conversation.user_id, Redactor.of(conversation.agent).text(conversation.user_id)}

    def as_an_age(value: Any) -> Any:
        with suppress(values.Unworkable):
            if (days := (at - values.moment(value)).days) >= 0:
                return days_ago(days)
        return value

    def as_the_customer(value: Any) -> Any:
        return CUSTOMER if str(value) in names else value

    result = values.with_fields(use.output)
    for tool in named.in_agent(conversation.agent.tools):
        for condition in tool.rules.conditions:
            for root, *steps in (path.split(".") for path in condition.paths):
                if root == use.name and condition.operator == "within_days":
                    result = _changed(result, steps, as_an_age)
                elif root == use.name and f"{USER}.id" in condition.paths:
                    result = _changed(result, steps, as_the_customer)
    return result


def _changed(value: Any, steps: list[str], change: Callable[[Any], Any]) -> Any:
    if isinstance(value, list):
        below = steps[1:] if steps and steps[0].isdigit() else steps
        return [_changed(item, below, change) for item in value]
    if not steps:
        return change(value)
    if isinstance(value, dict) and steps[0] in value:
        return value | {steps[0]: _changed(value[steps[0]], steps[1:], change)}
    return value


def _passed_its_rules(action: Action) -> bool:
    """While a person sends each email, every action waits. In a scenario, only a rule holds one."""
    if action.expires_at:
        return list(action.reasons) == weighing.reasons([weighing.DRAFTING])
    return action.sent_at is not None


def _expected(actions: list[Action]) -> Iterator[dict[str, Any]]:
    for tool in dict.fromkeys(action.tool for action in actions):
        own = [action for action in actions if action.tool == tool]
        sent = [_identifying(each.input) for each in own if _passed_its_rules(each)]
        if sent:
            yield {"type": "calls_tool", "value": tool}
        if any(each.expires_at and not _passed_its_rules(each) for each in own):
            yield {"type": "asks_team", "value": tool}
        if not sent:
            yield {"type": "never_calls", "value": tool}
            continue
        refused = [_identifying(each.input) for each in own if each.state == State.REFUSED]
        # One that was refused for want of a lookup may have been sent afterwards.
        for given in refused[-_MOST_BANS:]:
            if given and not any(is_part_of(given, each) for each in sent):
                yield {"type": "never_calls", "value": tool, "input": given}
