"""One spelling for each setting, so that `allowed_tools` protects as `allowedTools` does."""

import re
from collections.abc import Iterable
from typing import Any

# fmt: off
ALGOLIA_PARAMETERS = frozenset({
    "advancedSyntax", "advancedSyntaxFeatures", "allowTyposOnNumericTokens", "alternativesAsExact",
    "analytics", "analyticsTags", "aroundLatLng", "aroundLatLngViaIP", "aroundPrecision", "aroundRadius",
    "attributeCriteriaComputedBy", "attributeCriteriaComputedByMinProximity", "attributesToHighlight",
    "attributesToRetrieve", "attributesToSnippet", "clickAnalytics", "decompoundQuery",
    "disableExactOnAttributes", "disableTypoToleranceOnAttributes", "distinct", "enableABTest",
    "enablePersonalization", "enableReRanking", "enableRules", "exactOnSingleWordQuery", "explain",
    "facetFilters", "facetingAfterDistinct", "facets", "filters", "getRankingInfo", "highlightPostTag",
    "highlightPreTag", "hitsPerPage", "ignorePlurals", "insideBoundingBox", "insidePolygon", "length",
    "maxFacetHits", "maxValuesPerFacet", "minProximity", "minWordSizefor1Typo", "minWordSizefor2Typos",
    "minimumAroundRadius", "mode", "naturalLanguages", "numericFilters", "offset", "optionalFilters",
    "optionalWords", "page", "percentileComputation", "personalizationImpact", "query", "queryLanguages",
    "queryType", "ranking", "reRankingApplyFilter", "relevancyStrictness", "removeStopWords",
    "removeWordsIfNoResults", "renderingContent", "replaceSynonymsInHighlight", "responseFields",
    "restrictHighlightAndSnippetArrays", "restrictSearchableAttributes", "ruleContexts", "semanticSearch",
    "similarQuery", "snippetEllipsisText", "sortFacetValuesBy", "sumOrFiltersScores", "synonyms",
    "tagFilters", "typoTolerance", "userToken",
})
# fmt: on


def folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def respelled(given: Any, names: Iterable[str]) -> Any:
    """An object with its keys spelled as in `names`. A second spelling with another value stays."""
    if not isinstance(given, dict):
        return given
    known = {folded(name): name for name in names}
    result = dict(given)
    for key, value in given.items():
        name = known.get(folded(key), key)
        if name != key and result.get(name) in (None, value):
            result[name] = result.pop(key)
    return result


def tool_respelled(tool: dict[str, Any]) -> dict[str, Any]:
    tool = dict(respelled(tool, ["allowedTools", "inputSchema", "searchFirst"]))
    if tool.get("type") == "http":
        tool = respelled(tool, ["requiresApproval"])
    if isinstance(rules := tool.get("allowedTools"), dict):
        tool["allowedTools"] = {
            name: respelled(rule, ["requiresApproval"]) for name, rule in rules.items()
        }
    if isinstance(indices := tool.get("indices"), list):
        tool["indices"] = [_index_respelled(index) for index in indices]
    return tool


def _index_respelled(index: Any) -> Any:
    holders = ("searchParameters", "searchControls")
    if not isinstance(index, dict):
        return index
    return {
        key: respelled(value, ALGOLIA_PARAMETERS) if key in holders else value
        for key, value in respelled(index, [*holders, "enhancedDescription"]).items()
    }
