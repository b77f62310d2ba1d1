"""The settings of tools that are accepted and do nothing. One that protects is refused instead."""

from collections.abc import Iterator, Sequence

from agents.knowledge.models import Index
from agents.tools import config
from agents.tools.config import SearchTool, StoredTool
from agents.tools.spelling import ALGOLIA_PARAMETERS
from dashboard.errors import Location

# Besides the filters, and the others that `config` reads.
_FOR_OUR_INDICES = {"distinct", "page"}


def without_effect(tools: Sequence[StoredTool]) -> list[str]:
    """Names such as `tools.add_to_cart.isTerminal`."""
    ours = set(Index.objects.values_list("name", flat=True))
    return [
        ".".join(map(str, ("tools", tool["name"], *place)))
        for tool in tools
        if config.runs(tool)
        for place in _places(tool, ours)
    ]


def _places(tool: StoredTool, ours: set[str]) -> Iterator[Location]:
    parsed = config.parse_stored(tool)
    for place, _ in config.unknown_settings(parsed):
        match place:
            case ("indices", int(n), "searchParameters", key) if isinstance(parsed, SearchTool):
                is_ours = parsed.indices[n].index in ours
                if key not in (_FOR_OUR_INDICES if is_ours else ALGOLIA_PARAMETERS):
                    yield place
            case _ if place != ("id",):
                yield place
    yield from (place for place in config.unreadable(tool) if "searchControls" in place)
