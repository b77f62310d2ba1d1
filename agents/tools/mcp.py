"""Tools of an MCP server, over streamable HTTP. Each call has a session of its own."""

import asyncio
import importlib
import re
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from agents.engine import tool_calls
from agents.engine.tool_calls import Tool, ToolError
from agents.tools.config import McpPermission, McpServer
from dashboard.addresses import guarded_client

if TYPE_CHECKING:
    from mcp import Client

T = TypeVar("T")
LIST_LIFETIME_SECONDS = 60
_MAX_PAGES = 20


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

    seconds = tool_calls.TIMEOUT_SECONDS
    try:
        async with asyncio.timeout(seconds), guarded_client(seconds + 1) as http:
            http.headers.update(server.headers)
            async with Client(streamable_http_client(server.url, http_client=http)) as client:
                return await work(client)
    except TimeoutError:
        raise ToolError(
            f"The MCP server “{server.name}” did not answer within {seconds:g} seconds."
        ) from None
    except Exception:
        raise ToolError(
            f"The MCP server “{server.name}” failed. Check its address and headers."
        ) from None


async def offered_by(server: McpServer) -> list[Offered]:
    async def every_page(client: "Client") -> list[Offered]:
        found, cursor = [], None
        for _ in range(_MAX_PAGES):
            page = await client.list_tools(cursor=cursor)
            found += [
                Offered(tool.name, tool.description or "", tool.input_schema) for tool in page.tools
            ]
            if not (cursor := page.next_cursor):
                break
        return found

    return await _with_session(server, every_page)


async def tools(server: McpServer) -> list[Tool]:
    """With no `allowedTools` every tool is offered; otherwise only those that it allows."""
    key = f"{server.url} {server.headers}"
    if key not in _lists or _lists[key][0] < time.monotonic():
        _lists[key] = (time.monotonic() + LIST_LIFETIME_SECONDS, await offered_by(server))
    made = []
    for offered in _lists[key][1]:
        allowed = (
            True if server.allowed_tools is None else server.allowed_tools.get(offered.name, False)
        )
        if allowed is not False:
            rule = allowed if isinstance(allowed, McpPermission) else McpPermission()
            name = rule.alias or re.sub(r"[^A-Za-z0-9_-]", "_", offered.name)[:64]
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


async def _call(server: McpServer, name: str, arguments: dict[str, Any]) -> Any:
    result = await _with_session(server, lambda client: client.call_tool(name, arguments))
    text = "\n".join(
        getattr(block, "text", None) or f"[{block.type} left out]" for block in result.content
    )
    if result.is_error:
        raise ToolError(text or "The tool failed.")
    return text if result.structured_content is None else result.structured_content
