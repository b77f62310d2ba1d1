"""Tools of an MCP server, over streamable HTTP. Each call has a session of its own."""

import asyncio
import hashlib
import importlib
import re
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import httpx2

from agents.engine import tool_calls
from agents.engine.tool_calls import Tool, ToolError
from agents.tools.config import McpPermission, McpServer
from dashboard.outbound.addresses import guarded_client

if TYPE_CHECKING:
    from mcp import Client
    from mcp.types import CallToolResult, ContentBlock

T = TypeVar("T")
LIST_LIFETIME_SECONDS = 60
_CAUSES = {
    401: "refused our credentials (401). Check its headers.",
    403: "refused our credentials (403). Check its headers.",
    429: "is limiting our requests (429). Try again shortly.",
}


@dataclass(frozen=True)
class Offered:
    name: str
    description: str
    parameters: dict[str, Any]


_lists: dict[str, tuple[float, list[Offered]]] = {}


async def _with_session(server: McpServer, work: Callable[["Client"], Awaitable[T]]) -> T:
    # The import takes a second, during which other streams must go on.
    await asyncio.to_thread(importlib.import_module, "mcp.client.streamable_http")
    from mcp import Client
    from mcp.client.streamable_http import streamable_http_client

    # The client's errors do not carry the HTTP status.
    status = 0

    async def note(response: httpx2.Response) -> None:
        nonlocal status
        if response.request.method == "POST":
            status = response.status_code

    seconds = tool_calls.TIMEOUT_SECONDS
    try:
        async with asyncio.timeout(seconds), guarded_client(seconds + 1) as http:
            http.headers.update(server.headers)
            http.event_hooks["response"].append(note)
            transport = streamable_http_client(server.url, http_client=http)
            # Validating lists the tools again after each call, and fails a call that has run.
            async with Client(transport, validate_tool_results=False) as client:
                return await work(client)
    except TimeoutError:
        raise ToolError(
            f"The MCP server “{server.name}” did not answer within {seconds:g} seconds."
        ) from None
    except Exception:
        cause = _CAUSES.get(status, "failed. Check its address and headers.")
        raise ToolError(f"The MCP server “{server.name}” {cause}") from None


async def offered_by(server: McpServer) -> list[Offered]:
    async def every_page(client: "Client") -> list[Offered]:
        found: dict[str, Offered] = {}
        cursor: str | None = None
        asked = set()
        # An empty cursor is a cursor. The first page has none, so the lack of one ends the loop too.
        while cursor not in asked:
            asked.add(cursor)
            page = await client.list_tools(cursor=cursor)
            for tool in page.tools:
                found[tool.name] = Offered(tool.name, tool.description or "", tool.input_schema)
            cursor = page.next_cursor
        return list(found.values())

    return await _with_session(server, every_page)


async def tools(server: McpServer) -> list[Tool]:
    """With no `allowedTools` every tool is offered; otherwise only those that it allows."""
    key = f"{server.url} {server.headers}"
    if key not in _lists or _lists[key][0] < time.monotonic():
        _lists[key] = (time.monotonic() + LIST_LIFETIME_SECONDS, await offered_by(server))
    made = []
    names = _names_for_models([offered.name for offered in _lists[key][1]])
    for offered in _lists[key][1]:
        allowed = (
            True if server.allowed_tools is None else server.allowed_tools.get(offered.name, False)
        )
        if allowed is not False:
            rule = allowed if isinstance(allowed, McpPermission) else McpPermission()
            name = rule.alias or names[offered.name]
            call = partial(_call, server, offered.name)
            made.append(
                Tool(
                    name,
                    offered.description,
                    offered.parameters,
                    call,
                    bool(rule.requires_approval),
                )
            )
    return made


def _names_for_models(names: list[str]) -> dict[str, str]:
    """MCP allows names that OpenAI refuses (dots, over 64 characters) or Gemini does (a digit first)."""
    plain = {name: re.sub(r"[^A-Za-z0-9_-]|^(?=[0-9-])", "_", name)[:64] for name in names}
    uses = Counter(plain.values())
    return {
        name: made
        if made == name or uses[made] == 1
        else f"{made[:55]}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
        for name, made in plain.items()
    }


def _text_of(block: "ContentBlock") -> str:
    if block.type == "text":
        return block.text
    if block.type == "resource_link":
        return f"{block.name}: {block.uri}"
    if block.type == "resource" and hasattr(block.resource, "text"):
        return block.resource.text
    return f"[{block.type} left out]"


async def _call(server: McpServer, name: str, arguments: dict[str, Any]) -> Any:
    async def call(client: "Client") -> "CallToolResult | str":
        from mcp import MCPError
        from mcp.types import INVALID_PARAMS

        try:
            return await client.call_tool(name, arguments)
        except MCPError as error:
            if error.code != INVALID_PARAMS:
                raise
            return error.message  # With the reason, the model can mend its arguments.

    result = await _with_session(server, call)
    if isinstance(result, str):
        raise ToolError(f"The tool refused the call: {result}")
    text = "\n".join(map(_text_of, result.content))
    if result.is_error:
        raise ToolError(text or "The tool failed.")
    return text if result.structured_content is None else result.structured_content
