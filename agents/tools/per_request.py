"""What one request may change about its agent's tools."""

from collections.abc import Mapping, Sequence

from agents.tools.config import McpServer, SearchIndex, SearchTool
from dashboard.errors import Fault, Invalid
from dashboard.validation import Payload

_PROTOCOLS_OWN = ("accept", "connection", "content-", "host", "mcp-", "transfer-", "x-greenroom-")


def with_indices(tools: Sequence[Payload], names: Sequence[str]) -> tuple[Payload, ...]:
    """A listed index keeps its filters and controls, on whichever tool it is listed."""
    searches = [tool for tool in tools if isinstance(tool, SearchTool)]
    if not (dynamic := [tool for tool in searches if tool.mode == "dynamic"]):
        return tuple(tools)
    listed = {each.index for tool in searches for each in tool.indices}
    unlisted = [name for name in dict.fromkeys(names) if name not in listed]
    open_tool = next((tool for tool in dynamic if tool.allow_unlisted_indices), None)
    if unlisted and open_tool is None:
        code, message = "index_not_listed_on_tool", "An index is not listed on the agent's tool."
        raise Invalid([Fault(("algolia", "indices"), message, code)], code=code)

    def narrowed(tool: SearchTool) -> SearchTool:
        more = [SearchIndex(index=name) for name in unlisted if tool is open_tool]
        chosen = [each for each in tool.indices if each.index in names]
        return tool.model_copy(update={"indices": chosen + more})

    return tuple(narrowed(t) if isinstance(t, SearchTool) and t in dynamic else t for t in tools)


def _plain(header: str) -> str:
    """Some servers read _ as -."""
    return header.lower().replace("_", "-")


def with_headers(
    tools: Sequence[Payload], by_server: Mapping[str, Mapping[str, str]]
) -> tuple[Payload, ...]:
    """Search keys are public, so a request can add headers, and replace none."""

    def extended(server: McpServer) -> McpServer:
        given = by_server.get(server.name) or by_server.get(
            str((server.model_extra or {}).get("id"))
        )
        taken = {*map(_plain, server.headers)}
        more = {
            name: value
            for name, value in (given or {}).items()
            if _plain(name) not in taken and not _plain(name).startswith(_PROTOCOLS_OWN)
        }
        return server.model_copy(update={"headers": server.headers | more})

    return tuple(extended(tool) if isinstance(tool, McpServer) else tool for tool in tools)
