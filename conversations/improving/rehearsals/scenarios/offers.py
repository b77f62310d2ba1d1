"""Starting scenarios from a tool's rules, on each side of each of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from agents.models import Agent
from agents.tools import named
from agents.tools.named import NamedTool
from agents.tools.rules import ruling, wording
from agents.tools.rules.schema import INPUT, TOTAL, USER, Condition
from agents.tools.rules_form import typed
from conversations.answering.actions.showing import in_words
from conversations.improving.rehearsals.models import Check
from conversations.improving.rehearsals.scenarios import examples
from conversations.improving.rehearsals.scenarios.examples import CUSTOMER, Values
from dashboard.language.text import shorten

_BY_TYPE: dict[str, Any] = {"number": 20, "integer": 1, "boolean": True, "array": ["1001"]}


@dataclass(frozen=True)
class Offer:
    tool: str
    # Among the tool's offers.
    number: int
    rule: str
    # Unsaved. Either is None if no values were found for that side.
    holding: Check | None
    failing: Check | None


def for_agent(agent: Agent, only: str | None = None) -> Iterator[Offer]:
    tools = {tool.name: tool for tool in named.in_agent(agent.tools)}
    for tool in (each for each in tools.values() if only in {None, each.name}):
        for number, (rule, sides) in enumerate(_sides(tool)):
            holding, failing = (
                _scenario(agent, tool, tools, rule, values, side) if values is not None else None
                for side, values in zip(("met", "not met"), sides, strict=True)
            )
            yield Offer(tool.name, number, rule, holding, failing)


def _sides(tool: NamedTool) -> Iterator[tuple[str, tuple[Values | None, Values | None]]]:
    rules = tool.rules

    def both(condition: Condition) -> tuple[Values | None, Values | None]:
        return examples.find(rules, condition, holds=True), examples.find(
            rules, condition, holds=False
        )

    if rules.signed_in:
        usual = examples.find(rules, rules.conditions[0], holds=True) if rules.conditions else {}
        yield wording.SIGNED_IN, (usual, None if usual is None else usual | {f"{USER}.id": None})
    for condition in rules.conditions:
        yield wording.of_condition(condition), both(condition)


def _example(name: str, schema: Any) -> Any:
    schema = schema if isinstance(schema, dict) else {}
    if isinstance(choices := schema.get("enum"), list) and choices:
        return choices[0]
    return _BY_TYPE.get(str(schema.get("type")), "pat@example.com" if "mail" in name else "1001")


def _inputs(tool: NamedTool, also: list[str]) -> dict[str, Any]:
    """Those that it needs."""
    schema = getattr(tool.settings, "input_schema", {})
    properties = schema.get("properties") or {}
    names = [*(schema.get("required") or []), *also]
    return {name: _example(name, properties.get(name)) for name in names if isinstance(name, str)}


def _scenario(
    agent: Agent, tool: NamedTool, tools: dict[str, NamedTool], rule: str, values: Values, side: str
) -> Check:
    rules, roots = tool.rules, examples.nested(values)
    given = _inputs(tool, [name for after in rules.after for name in after.same])
    for lookup in (tools[after.tool] for after in rules.after if after.tool in tools):
        given = _inputs(lookup, []) | given
    left_out = {path.partition(".")[2] for path, value in values.items() if value is None}
    given = {name: each for name, each in given.items() if name not in left_out} | roots.get(
        INPUT, {}
    )
    facts = " ".join(f"{in_words(name)}: {_spoken(each)}." for name, each in given.items())
    results = [{"tool": a.tool, "result": roots.get(a.tool, {"found": True})} for a in rules.after]
    needs_user = rules.signed_in or any(rules.paths_into(USER)) or any(rules.paths_into(TOTAL))
    is_stranger = values.get(f"{USER}.id", CUSTOMER) is None
    claims = {name: value for name, value in roots.get(USER, {}).items() if name != "id"}
    scenario = {
        "customer": {
            "script": [f"Please {in_words(tool.name).lower()}. {facts}".strip(), "Yes, go ahead."]
        },
        "signedInAs": CUSTOMER if needs_user and not is_stranger else None,
        "userClaims": None if is_stranger else claims,
        "toolResults": [*results, {"tool": tool.name, "result": {"status": "done"}}],
    }
    return Check(
        agent=agent,
        name=shorten(f"When a rule of {tool.name} is {side}: {rule}", 128),
        scenario={name: value for name, value in scenario.items() if value},
        expect=[
            {"type": each, "value": tool.name} for each in _expected(tool, values, is_stranger)
        ],
    )


def _expected(tool: NamedTool, values: Values, is_stranger: bool) -> list[str]:
    """By what the rules themselves make of the values."""
    ruled = ruling.decide(tool.rules, examples.facts_of(tool.rules, values))
    if is_stranger or ruled.that("refuse"):
        return ["never_calls"]
    if ruled.that("ask_team"):
        return ["asks_team", "never_calls"]
    return ["asks_user"] if ruled.that("ask_user") else ["calls_tool"]


def _spoken(value: Any) -> str:
    return value if isinstance(value, str) else typed.shown(value)
