"""The tool with which a model sorts its hits into titled groups. The client draws its arguments."""

from functools import partial
from typing import Any

from agents.engine.sources import Sources
from agents.engine.tool_calls import Tool, ToolError
from agents.tools.config import GroupedResults

_DESCRIPTION = (
    "Shows the user search results as cards, in titled groups. Search first, and give only the "
    "objectIDs of hits. The user sees the intro and each group's title and reason."
)


def tool(config: GroupedResults, sources: Sources) -> Tool:
    text = {"type": "string"}
    result = {
        "type": "object",
        "properties": {"objectID": text, "why": text},
        "required": ["objectID"],
    }
    members = {"title": text, "why": text, "results": _list_of(result, config.results)}
    group = {"type": "object", "properties": members, "required": ["title", "results"]}
    inputs = {"intro": text, "groups": _list_of(group, config.groups)}
    return Tool(
        config.type,  # The widget knows it by this name.
        _DESCRIPTION,
        {"type": "object", "properties": inputs, "required": [*inputs]},
        partial(_check, config, sources),
        only_acts=True,
        last_words=(lambda _: "") if config.is_terminal else None,
    )


def _list_of(item: dict[str, Any], sizes: range) -> dict[str, Any]:
    return {"type": "array", "items": item, "minItems": sizes[0], "maxItems": sizes[-1]}


def _objects(given: Any, sizes: range, what: str) -> list[dict[str, Any]]:
    if isinstance(given, list) and len(given) in sizes and all(isinstance(e, dict) for e in given):
        return given
    raise ToolError(f"`{what}` must list {sizes[0]} to {sizes[-1]} objects.")


async def _check(config: GroupedResults, sources: Sources, given: dict[str, Any]) -> dict[str, str]:
    # A client only holds the records that a tool returned.
    in_the_prompt = {source.number for source in sources.given}
    known = {s.document_id for n, s in sources.known.items() if n not in in_the_prompt}
    for group in _objects(given.get("groups"), config.groups, "groups"):
        for result in _objects(group.get("results"), config.results, "results"):
            if not isinstance(name := result.get("objectID"), str) or name not in known:
                raise ToolError(
                    f"No search has returned the objectID {name!r}. Search for it first."
                )
    return {"status": "success"}
