"""The `algolia_recommend` tool. Its models are trained at Algolia, so it only runs there."""

from functools import partial
from typing import Any

from agents.engine.sources import HOW_TO_CITE, source_of
from agents.engine.tool_calls import Tool, ToolError
from agents.knowledge import algolia
from agents.knowledge.models import AlgoliaAccount
from agents.tools.config import Recommend
from agents.tools.grounding import Grounding
from dashboard.storage.database import in_database

_RESULTS = 5


def tool(config: Recommend, grounding: Grounding) -> Tool:
    allowed = config.allowed_configs
    inputs = {
        "index": {"type": "string", "enum": sorted({each.index for each in allowed})},
        "model": {"type": "string", "enum": sorted({each.model_name for each in allowed})},
        "objectID": {"type": "string", "description": "The item to start from. Trends need none."},
    }
    offers = [f"- {each.model_name} in {each.index}. {each.description or ''}" for each in allowed]
    description = "\n".join(["Recommends items, by one of:", *offers, HOW_TO_CITE])
    schema = {"type": "object", "properties": inputs, "required": ["index", "model"]}
    return Tool(config.type, description, schema, partial(_run, config, grounding))


async def _run(config: Recommend, grounding: Grounding, given: dict[str, Any]) -> dict[str, Any]:
    index, model = given.get("index"), str(given.get("model"))
    if not any((each.index, each.model_name) == (index, model) for each in config.allowed_configs):
        raise ToolError("That model is not offered for that index.")
    asked = {"threshold": 0, "maxRecommendations": _RESULTS}
    asked |= config.predefined_recommend_parameters or {}
    item = {} if model.startswith("trending") else {"objectID": str(given.get("objectID") or "")}
    if item and not item["objectID"]:
        raise ToolError("`objectID` is needed.")
    if (account := await in_database(AlgoliaAccount.objects.first)) is None:
        raise ToolError("Algolia is not connected.")
    hits = []
    for hit in await algolia.recommend(
        account, {**asked, **item, "indexName": index, "model": model}
    ):
        shown = {k: v for k, v in hit.items() if k not in {"_highlightResult", "_snippetResult"}}
        source = source_of(str(index), str(hit.get("objectID", "")), shown)
        hits.append({**shown, "_source": grounding.sources.add(source)})
    return {"hits": hits, "nbHits": len(hits), "index": index}
