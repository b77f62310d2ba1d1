"""The `algolia_search_index` tool, over one of our indices or one of Algolia's."""

import json
import re
import uuid
from functools import partial
from typing import Any

from agents.engine.sources import HOW_TO_CITE, source_of
from agents.engine.tool_calls import MAX_OUTPUT_CHARACTERS, Tool, ToolError
from agents.knowledge import algolia, filters
from agents.knowledge.search import passage_of, search
from agents.tools.grounding import Grounding, Shelf
from dashboard.storage.database import in_database

# The InstantSearch Chat widget draws the results of a tool whose name starts like this.
NAME = "algolia_search_index"
DEFAULT_RESULTS, MAX_RESULTS = 5, 20
PARAMETERS = {
    "type": "object",
    "properties": {
        "query": {
            "type": "string",
            "description": "What to look for. Empty lists whatever the filters match.",
        },
        "number_of_results": {"type": "integer", "minimum": 1, "maximum": MAX_RESULTS},
        "facet_filters": {
            "type": "array",
            "items": {"type": "array", "items": {"type": "string"}},
            "description": 'One of each inner list must hold: [["brand:A", "brand:B"], ["color:red"]]',
        },
    },
    "required": ["query"],
}


def _name(grounding: Grounding, shelf: Shelf) -> str:
    return name_among_several(shelf.config.index) if len(grounding.shelves) > 1 else NAME


def name_among_several(index: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", f"{NAME}_{index}")[:64]


def own_names(grounding: Grounding) -> set[str]:
    """The tools that search our own indices."""
    return {_name(grounding, shelf) for shelf in grounding.shelves if shelf.index}


def tools(grounding: Grounding) -> list[Tool]:
    made = []
    for shelf in grounding.shelves:
        config = shelf.config
        about = f"{config.description} {config.enhanced_description or ''}".strip()
        description = f"Searches “{config.index}”. {about}\nEach hit is a source. {HOW_TO_CITE}"
        made.append(
            Tool(_name(grounding, shelf), description, PARAMETERS, partial(_run, grounding, shelf))
        )
    return made


async def _run(grounding: Grounding, shelf: Shelf, arguments: dict[str, Any]) -> dict[str, Any]:
    query, wanted = arguments.get("query", ""), arguments.get("number_of_results")
    if not isinstance(query, str):
        raise ToolError("`query` must be text.")
    most = shelf.parameters.get("hitsPerPage") or MAX_RESULTS
    limit = min(
        wanted
        if isinstance(wanted, int) and wanted > 0
        else shelf.parameters.get("hitsPerPage") or DEFAULT_RESULTS,
        most,
    )
    try:
        # What the model asks for can only narrow what the agent and the request allow.
        narrowing = filters.all_of(
            grounding.restriction, filters.from_lists(arguments.get("facet_filters"))
        )
    except filters.BadFilter as error:
        raise ToolError(f"{error}.") from None
    facts: dict[str, Any] = {}
    if shelf.index:
        found = await in_database(_ours, grounding, shelf, query, narrowing, limit)
    else:
        found, facts = await _at_algolia(grounding, shelf, query, narrowing, limit)

    hits: list[dict[str, Any]] = []
    room = MAX_OUTPUT_CHARACTERS - 500
    for hit, chunk_id in found:
        room -= len(json.dumps(hit, ensure_ascii=False)) + 20
        if room < 0 and hits:
            facts["cut"] = f"{len(found) - len(hits)} more hits did not fit."
            break
        source = source_of(shelf.config.index, str(hit["objectID"]), hit, chunk_id)
        source.retrieved = True
        hits.append({**hit, "_source": grounding.sources.add(source)})
    return {
        "hits": hits,
        "nbHits": len(hits),
        "queryID": uuid.uuid4().hex,
        "index": shelf.config.index,
        **facts,
    }


def _ours(
    grounding: Grounding, shelf: Shelf, query: str, narrowing: filters.Filter, limit: int
) -> list[tuple[dict[str, Any], str]]:
    chunks = search(shelf.scope(grounding.owners, narrowing), query, limit)
    return [
        ({"objectID": c.document.object_id, **shelf.visible(passage_of(c))}, str(c)) for c in chunks
    ]


async def _at_algolia(
    grounding: Grounding, shelf: Shelf, query: str, narrowing: filters.Filter, limit: int
) -> tuple[list[tuple[dict[str, Any], str]], dict[str, Any]]:
    if grounding.algolia is None:
        raise ToolError(f"There is no index named “{shelf.config.index}”.")
    bound = tuple(each for each in (shelf.restriction, narrowing) if each != filters.EVERYTHING)
    parameters = {
        k: v
        for k, v in shelf.parameters.items()
        if k not in {"facetFilters", "numericFilters", "tagFilters"}
    }
    parameters |= {
        "query": query,
        "hitsPerPage": limit,
        "filters": filters.as_algolia(filters.Group("AND", bound)),
    }
    reply = await algolia.search(grounding.algolia, shelf.config.index, parameters)
    hits = [
        {k: v for k, v in hit.items() if k not in {"_highlightResult", "_snippetResult"}}
        for hit in reply["hits"]
    ]
    return [(hit, "") for hit in hits], {
        name: reply[name] for name in ("nbHits", "queryID") if name in reply
    }
