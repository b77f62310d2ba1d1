"""How a tool's headers are encrypted, hidden and kept, and who may give it a private address."""

from collections.abc import Callable, Sequence
from typing import Any

from agents.tools.config import (
    MAX_TOOLS,
    TYPES,
    VOUCHED,
    Comparison,
    GroupedResults,
    HttpTool,
    McpServer,
    StoredTool,
    ToolConfig,
    checked,
    parse_stored,
    runs,
)
from dashboard.errors import Invalid
from dashboard.outbound.addresses import PrivateAddress, check_public_url
from dashboard.storage.encryption import MASK, seal, unseal


def for_storage(
    given: Sequence[StoredTool], stored: Sequence[StoredTool], *, by_admin: bool = False
) -> list[StoredTool]:
    """Checks tools and encrypts their headers. A masked header keeps its stored value."""
    if len(given) > MAX_TOOLS:
        raise Invalid.field("tools", message=f"An agent has at most {MAX_TOOLS} tools.")
    result, unchanged = [], masked(stored)
    for position, tool in enumerate(given):
        if tool in unchanged:
            result.append(stored[unchanged.index(tool)])
            continue
        tool = _unmasked(tool, stored)
        if tool in stored and not _has_sealed_headers(tool):
            result.append(tool)
            continue
        if TYPES.get(str(tool.get("type"))) in {GroupedResults, Comparison}:
            tool = {**tool, "name": tool.get("name") or tool["type"]}
        parsed = checked(tool, position)
        if isinstance(parsed, McpServer | HttpTool):
            tool = {**tool, "url": parsed.url, "headers": _sealed(parsed, stored, position)}
        if isinstance(parsed, HttpTool):
            tool[VOUCHED] = by_admin or _still_vouched(parsed, stored, position)
        result.append(tool)
    return result


def _unmasked(tool: StoredTool, stored: Sequence[StoredTool]) -> StoredTool:
    """A tool that sends no headers has them stored as they came, and an edit must not lose them."""
    for each in stored:
        is_same = all(each.get(key) == tool.get(key) for key in ("name", "url"))
        if is_same and each.get("headers") and not _has_sealed_headers(each):
            known = headers_of(each)
            kept = {h: known[h] for h, v in headers_of(tool).items() if v == MASK and h in known}
            return tool | {"headers": tool["headers"] | kept} if kept else tool
    return tool


def why_only_an_admin_adds(server_url: str, stored: Sequence[StoredTool]) -> str:
    """Empty if anyone may give an MCP server this address. The agents API has never asked."""
    if any(tool["type"] == "mcp_tools" and tool["url"] == server_url for tool in stored):
        return ""
    try:
        check_public_url(server_url)
    except ValueError as error:
        return str(error)
    return ""


def _at_address(of: McpServer | HttpTool, stored: Sequence[StoredTool]) -> list[StoredTool]:
    return [
        tool for tool in stored if tool["type"] == of.type and runs(tool) and tool["url"] == of.url
    ]


def _still_vouched(tool: HttpTool, stored: Sequence[StoredTool], position: int) -> bool:
    """Others may change a tool that calls a private network, but not where or how it calls."""
    if any(t[VOUCHED] and t["method"] == tool.method for t in _at_address(tool, stored)):
        return True
    try:
        check_public_url(tool.url)
    except PrivateAddress as error:
        raise Invalid.field("tools", position, "url", message=str(error)) from None
    return False


def _sealed(
    server: McpServer | HttpTool, stored: Sequence[StoredTool], position: int
) -> dict[str, str]:
    # Tools may share an address and not a key. One that was renamed is still in its place.
    here = stored[position] if position < len(stored) else None
    at_address = sorted(
        _at_address(server, stored),
        key=lambda tool: (tool["name"] != server.name, tool is not here),
    )
    known = at_address[0]["headers"] if at_address else {}
    sealed = {}
    for name, value in server.headers.items():
        if value == MASK and name not in known:
            message = "Enter the header's value again to change the address."
            raise Invalid.field("tools", position, "headers", message=message)
        sealed[name] = known[name] if value == MASK else seal(value)
    return sealed


def _has_sealed_headers(tool: StoredTool) -> bool:
    return tool["type"] in {"mcp_tools", "http"} and runs(tool)


def headers_of(tool: Any) -> dict[str, Any]:
    headers = tool.get("headers") if isinstance(tool, dict) else None
    return headers if isinstance(headers, dict) else {}


def with_headers(stored: Sequence[StoredTool], change: Callable[[str], str]) -> list[StoredTool]:
    return [
        {**tool, "headers": {name: change(value) for name, value in tool["headers"].items()}}
        if _has_sealed_headers(tool)
        else tool
        for tool in stored
    ]


def masked(stored: Sequence[StoredTool]) -> list[StoredTool]:
    """Also a tool that does not run, as one of a mistyped type, may hold a secret."""
    hidden = [
        tool | {"headers": dict.fromkeys(headers_of(tool), MASK)} if headers_of(tool) else tool
        for tool in stored
    ]
    return [{key: value for key, value in tool.items() if key != VOUCHED} for tool in hidden]


def for_running(stored: Sequence[StoredTool]) -> tuple[ToolConfig, ...]:
    tools = tuple(parse_stored(tool) for tool in stored)
    for tool in tools:
        if isinstance(tool, McpServer | HttpTool):
            tool.headers = {name: unseal(value) for name, value in tool.headers.items()}
    return tools
