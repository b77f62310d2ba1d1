"""An MCP server whose one tool has markup in its name and description."""

import socket
import threading
from contextlib import contextmanager

import uvicorn
from mcp.server.mcpserver import MCPServer

from tests.support.http import eventually


@contextmanager
def marked_mcp(markup):
    """Yields its address."""
    server = MCPServer("marked", log_level="CRITICAL")
    server.add_tool(
        lambda: "", name=markup("offered_tool"), description=markup("offered_description")
    )
    listener = socket.create_server(("127.0.0.1", 0))
    running = uvicorn.Server(uvicorn.Config(server.streamable_http_app(), log_config=None))
    threading.Thread(target=running.run, args=[[listener]], daemon=True).start()
    eventually(lambda: running.started)
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/mcp"
    finally:
        running.should_exit = True
