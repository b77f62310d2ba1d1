"""The `algolia_search_index` tool, over one of our indices or one of Algolia's."""

import asyncio
import json
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from agents.engine.messages import SEARCH_TOOL, Source
from agents.engine.sources import HOW_TO_CITE, WEAK, source_of
from agents.engine.tool_calls import MAX_OUTPUT_CHARACTERS, Tool, ToolError
from agents.knowledge import algolia, filters, index_names
from agents.knowledge.question import Question
from agents.knowledge.search import hits as ranked
from agents.knowledge.search import passage_of, understand
from agents.tools import attributes, follow_ups
from agents.tools.controls import Names, Number, Text
from agents.tools.grounding import Grounding, SearchedIndex
from agents.tools.search_names import name_among_several
from agents.tools.spelling import folded
from dashboard.language.terms import best_matches
from dashboard.storage.database import in_database
from dashboard.validation import clean_json

# The InstantSearch Chat widget draws the results of a tool whose name starts like this.
NAME = SEARCH_TOOL
DEFAULT_RESULTS, MAX_RESULTS = 5, 20
_MAX_PAGE = 100
_DEEPEST = 1000  # as at Algolia
# How many matches in our own index are read to count facets, or to sift them by attribute.
_SIFTED = 200
_FACET_VALUES = 20
# Algolia otherwise wants every word of a query in a hit, which a whole question never has.
_FOR_A_QUESTION = {"removeStopWords": True, "removeWordsIfNoResults": "allOptional"}
PARAMETERS: dict[str, Any] = {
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


_FREE_TEXT, _FREE_NUMBER = Text(exposed=True), Number(exposed=True)


@dataclass(frozen=True)
class _Search:
    """What the model asked for, held to the index's controls."""

    query: str
    narrowing: filters.Filter
    limit: int
    # By Algolia's names.
    parameters: dict[str, Any]
    attributes: list[str]
    facets: list[str]
    fields: list[str]


@dataclass
class _Found:
    hits: list[tuple[dict[str, Any], str]]  # each with the ID of its passage
    facts: dict[str, Any] = field(default_factory=dict)
    # The IDs of the documents that do not answer the query. Algolia does not say.
    weak: Collection[str] = ()


def _name(grounding: Grounding, target: SearchedIndex) -> str:
    indices = [each.config.index for each in grounding.shelves]
    return name_among_several(target.config.index, indices) if len(indices) > 1 else NAME


def own_names(grounding: Grounding) -> set[str]:
    """The tools that search our own indices."""
    return {_name(grounding, target) for target in grounding.shelves if target.index}


def tools(grounding: Grounding) -> list[Tool]:
    made = []
    for target in grounding.shelves:
        config = target.config
        about = f"{config.description} {config.enhanced_description or ''}".strip()
        description = f"Searches “{config.index}”. {about}\nEach hit is a source. {HOW_TO_CITE}"
        made.append(
            Tool(
                _name(grounding, target),
                description,
                _schema(target),
                partial(_run, grounding, target),
            )
        )
    return made


def _schema(target: SearchedIndex) -> dict[str, Any]:
    controls, offered = target.controls, dict(PARAMETERS["properties"])
    if not (controls.query or _FREE_TEXT).exposed:
        del offered["query"]
    if controls.hits_per_page:
        del offered["number_of_results"]
    for name, number, least, most in [
        ("number_of_results", controls.hits_per_page, 1, MAX_RESULTS),
        ("page", controls.page, 0, _MAX_PAGE),
    ]:
        if number and number.exposed:
            least, most = number.bounds(least, most)
            offered[name] = {"type": "integer", "minimum": least, "maximum": most}
    for name, names in [
        ("attributes_to_retrieve", controls.attributes_to_retrieve),
        ("response_fields", controls.response_fields),
        ("facets", controls.facets),
    ]:
        if names and names.exposed and names.choices:
            among = {} if "*" in names.choices else {"enum": list(names.choices)}
            offered[name] = {"type": "array", "items": {"type": "string", **among}}
    if controls.distinct and controls.distinct.exposed:
        offered["distinct"] = {"type": "boolean", "description": "Leaves out near duplicates."}
    return PARAMETERS | {"properties": offered, "required": ["query"] * ("query" in offered)}


def _settle(grounding: Grounding, target: SearchedIndex, arguments: dict[str, Any]) -> _Search:
    controls, parameters = target.controls, dict(target.parameters)
    asked = {folded(name): value for name, value in arguments.items()}
    query = (controls.query or _FREE_TEXT).settle(asked.get("query"))
    if not isinstance(query, str):
        raise ToolError("`query` must be text.")
    try:
        # What the model asks for can only narrow what the agent and the request allow.
        narrowing = filters.all_of(
            grounding.restriction, filters.from_lists(asked.get("facetfilters"))
        )
    except filters.BadFilter as error:
        raise ToolError(f"{error}.") from None
    own = parameters.get("hitsPerPage")
    limit = (controls.hits_per_page or _FREE_NUMBER).settle(
        asked.get("numberofresults", asked.get("hitsperpage")),
        own or DEFAULT_RESULTS,
        1,
        own or MAX_RESULTS,
    )
    if controls.page:
        parameters["page"] = controls.page.settle(asked.get("page"), 0, 0, _MAX_PAGE)
    if controls.distinct and (distinct := controls.distinct.settle(asked.get("distinct"))) is None:
        parameters.pop("distinct", None)
    elif controls.distinct:
        parameters["distinct"] = distinct
    chosen = (controls.attributes_to_retrieve or Names()).settle(asked.get("attributestoretrieve"))
    facets = controls.facets or Names()
    wants_facets = facets.default or (facets.exposed and asked.get("facets"))
    return _Search(
        query,
        narrowing,
        min(limit, own or _DEEPEST),
        parameters,
        attributes.common(target.retrievable, chosen),
        facets.settle(asked.get("facets")) if wants_facets else [],
        (controls.response_fields or Names()).settle(asked.get("responsefields")),
    )


async def understood(grounding: Grounding, query: str) -> Question:
    async def once() -> Question:
        asked = await understand(query)
        if asked.usage and grounding.spend:
            grounding.spend(asked.usage)
        return asked

    if query not in grounding.queries:
        grounding.queries[query] = asyncio.create_task(once())
    return await asyncio.shield(grounding.queries[query])


async def _find(grounding: Grounding, target: SearchedIndex, wanted: _Search) -> _Found:
    if target.index is None:
        return await _at_algolia(grounding, target, wanted)
    asked = await understood(grounding, wanted.query)
    return await in_database(_ours, grounding, target, wanted, asked)


async def _find_in_conversation(
    grounding: Grounding, target: SearchedIndex, wanted: _Search
) -> _Found:
    """Quotes, and some models, pass a follow-up such as "and in blue?" on as it is."""
    said = wanted.query
    is_passed_on = len(grounding.asked) > 1 and said == grounding.asked[-1]
    if not (target.index and is_passed_on and follow_ups.leaning_of(said) in follow_ups.CLEARLY):
        return await _find(grounding, target, wanted)
    with_topic = replace(wanted, query=follow_ups.with_its_topic(grounding.asked))
    found = await _find(grounding, target, with_topic)
    named = follow_ups.naming(said, [str([*hit.values()]) for hit, _ in found.hits])
    found.hits = [hit for _, hit in sorted(enumerate(found.hits), key=lambda n: n[0] not in named)]
    return found


def _shown(record: dict[str, Any], wanted: _Search) -> dict[str, Any]:
    return {"objectID": record["objectID"], **attributes.picked(record, wanted.attributes)}


def most_results(grounding: Grounding, shelf: SearchedIndex) -> int:
    """Of a search that asks for no number of them."""
    return _settle(grounding, shelf, {"query": ""}).limit


async def sources_for(grounding: Grounding, shelf: SearchedIndex, question: str) -> list[Source]:
    """What the model would be shown if it searched for the question and chose nothing else."""
    wanted = _settle(grounding, shelf, {"query": question})
    if not attributes.allows(wanted.fields, "hits"):
        return []
    wanted = replace(wanted, parameters=_FOR_A_QUESTION | wanted.parameters, facets=[])
    found, sources = await _find(grounding, shelf, wanted), []
    for hit, chunk_id in found.hits:
        object_id, shown = str(hit["objectID"]), clean_json(_shown(hit, wanted))
        sources.append(source := source_of(shelf.config.index, object_id, shown, chunk_id))
        source.weak = object_id in found.weak
    return sources


async def _run(
    grounding: Grounding, target: SearchedIndex, arguments: dict[str, Any]
) -> dict[str, Any]:
    wanted = _settle(grounding, target, arguments)
    found = await _find_in_conversation(grounding, target, wanted)
    facts = found.facts
    if "facets" in facts:
        facts["facets"] = _shown_facets(target, facts["facets"])
    output: dict[str, Any] = {"index": target.config.index}
    if found.hits and found.hits[0][0]["objectID"] in found.weak:
        output |= {"answerable": False, "note": WEAK}
    hits: list[dict[str, Any]] = []
    room = MAX_OUTPUT_CHARACTERS - 500 - len(json.dumps(facts, ensure_ascii=False))
    for record, chunk_id in found.hits if attributes.allows(wanted.fields, "hits") else []:
        hit = _shown(record, wanted)
        room -= len(json.dumps(hit, ensure_ascii=False)) + 20
        if room < 0 and hits:
            output["cut"] = f"{len(found.hits) - len(hits)} more hits did not fit."
            break
        source = source_of(target.config.index, str(hit["objectID"]), hit, chunk_id)
        source.retrieved = True
        hits.append({**hit, "_source": grounding.sources.add(source)})
    whole = {"hits": hits, "nbHits": len(hits or found.hits), **facts}
    return {k: v for k, v in whole.items() if attributes.allows(wanted.fields, k)} | output


def _shown_facets(
    target: SearchedIndex, counts: dict[str, dict[str, int]]
) -> dict[str, dict[str, int]]:
    """The values of a hidden attribute are shown only if the controls name it as a facet."""
    control = target.controls.facets or Names()
    named = [*(control.default or []), *control.choices]
    return {
        name: dict(Counter(values).most_common(_FACET_VALUES))
        for name, values in counts.items()
        if name in named or attributes.allows(target.retrievable, name)
    }


def _ours(grounding: Grounding, target: SearchedIndex, wanted: _Search, asked: Question) -> _Found:
    page, distinct = wanted.parameters.get("page"), wanted.parameters.get("distinct")
    start = wanted.limit * page if isinstance(page, int) and page > 0 else 0
    searched = attributes.listed(wanted.parameters.get("restrictSearchableAttributes"))
    # A search gives up to two passages of a document.
    depth = (start + wanted.limit) * (2 if distinct else 1)
    depth = min(max(depth, _SIFTED if searched or wanted.facets else 0), _DEEPEST)
    judged = ranked(target.scope(grounding.owners, wanted.narrowing), asked, depth)
    chunks = [hit.chunk for hit in judged]
    hits = [({"objectID": c.document.object_id, **passage_of(c)}, str(c)) for c in chunks]
    if searched and wanted.query.strip():
        texts = [" ".join(str(value) for _, value in _values(hit, searched)) for hit, _ in hits]
        hits = [hits[position] for position in sorted(best_matches(wanted.query, texts))]
    best: dict[str, tuple[dict[str, Any], str]] = {}
    for hit, chunk_id in hits:
        best.setdefault(hit["objectID"], (hit, chunk_id))
    found = _Found((list(best.values()) if distinct else hits)[start : start + wanted.limit])
    found.weak = {hit.chunk.document.object_id for hit in judged if not hit.answers}
    if wanted.facets:
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for hit, _ in best.values():
            for name, value in _values(hit, wanted.facets):
                counts[name][str(value)[:200]] += 1
        found.facts = {"facets": counts, "exhaustiveFacetsCount": len(chunks) < min(depth, _SIFTED)}
    return found


def _values(hit: dict[str, Any], names: list[str]) -> list[tuple[str, Any]]:
    return list(attributes.leaves(attributes.picked(hit, names)))


async def _at_algolia(grounding: Grounding, target: SearchedIndex, wanted: _Search) -> _Found:
    if grounding.algolia is None:
        raise ToolError(index_names.not_found(target.config.index))
    bound = tuple(f for f in (target.restriction, wanted.narrowing) if f != filters.EVERYTHING)
    replaced = {"facetFilters", "numericFilters", "tagFilters"}
    if target.controls.hits_per_page or target.controls.page:
        replaced |= {"offset", "length"}  # Algolia would page by these instead.
    parameters = {k: v for k, v in wanted.parameters.items() if k not in replaced} | {
        "query": wanted.query,
        "hitsPerPage": wanted.limit,
        "filters": filters.as_algolia(filters.Group("AND", bound)),
    }
    if wanted.attributes != ["*"]:
        parameters["attributesToRetrieve"] = wanted.attributes
    if target.controls.facets:
        parameters["facets"] = wanted.facets
    if target.controls.response_fields:
        parameters["responseFields"] = wanted.fields
    reply = await algolia.search(grounding.algolia, target.config.index, parameters)
    hits = [
        {k: v for k, v in hit.items() if k not in {"_highlightResult", "_snippetResult"}}
        for hit in reply.get("hits", [])[: wanted.limit]
    ]
    kept = {"nbHits", "queryID", *["facets"] * bool(wanted.facets), *wanted.fields} - {"hits"}
    return _Found([(hit, "") for hit in hits], {k: v for k, v in reply.items() if k in kept})
