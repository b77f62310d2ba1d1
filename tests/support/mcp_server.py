"""MCP servers built with the official package."""

import asyncio
import socket
import threading

import uvicorn
from mcp.server.lowlevel import Server
from mcp.server.mcpserver import MCPServer
from mcp.types import CallToolResult, ListToolsResult

from tests.support.http import eventually


def _serve(application):
    listener = socket.create_server(("127.0.0.1", 0))
    running = uvicorn.Server(uvicorn.Config(application, log_config=None, interface="asgi3"))
    threading.Thread(target=running.run, args=[[listener]], daemon=True).start()
    eventually(lambda: running.started)
    return f"http://127.0.0.1:{listener.getsockname()[1]}/mcp"


def scripted(pages, answer=None):
    """A server, as an agent's tool. `pages` maps a cursor to its tools' names and the next cursor."""

    async def list_tools(context, params):
        names, cursor = pages[params and params.cursor]
        tools = [{"name": name, "inputSchema": {"type": "object"}} for name in names]
        return ListToolsResult.model_validate({"tools": tools, "nextCursor": cursor})

    async def call_tool(context, params):
        return CallToolResult.model_validate({"content": answer(params.name)})

    server = Server("scripted", on_list_tools=list_tools, on_call_tool=call_tool)
    return {"type": "mcp_tools", "name": "scripted", "url": _serve(server.streamable_http_app())}


class Shop:
    def __init__(self):
        self.calls, self.keys = [], set()
        server, both_here = MCPServer("shop", log_level="CRITICAL"), asyncio.Barrier(2)

        @server.tool(description="Refunds an order")
        def refund(order: str, amount: float) -> str:
            self.calls.append((order, amount))
            return f"Refunded {order}"

        @server.tool()
        async def meet(name: str) -> str:
            await both_here.wait()
            return f"Met {name}"

        @server.tool()
        def fail() -> str:
            raise ValueError("Out of order")

        @server.tool()
        async def dawdle() -> str:
            await asyncio.sleep(30)
            return "Too late"

        @server.tool()
        def ramble() -> str:
            return "x" * 100_000

        application = server.streamable_http_app()

        async def recording(scope, receive, send):
            self.keys.add(dict(scope.get("headers", [])).get(b"x-key"))
            await application(scope, receive, send)

        self.url = _serve(recording)

    def tool(self, allowed=None):
        return {
            "type": "mcp_tools",
            "name": "shop",
            "url": self.url,
            "headers": {"X-Key": "hush"},
            "allowedTools": allowed,
        }
