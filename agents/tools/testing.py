"""Really calls an HTTP tool for the person who is editing it, as no user."""

from typing import Any

from asgiref.sync import async_to_sync

from agents.engine import tool_calls
from agents.engine.messages import ToolUse
from agents.tools import credentials, http
from agents.tools.config import HttpTool, StoredTool


def call(sealed: StoredTool, arguments: dict[str, Any]) -> ToolUse:
    [parsed] = credentials.for_running([sealed])
    assert isinstance(parsed, HttpTool)
    use = ToolUse(call_id="test", name=parsed.name, input=arguments)
    return async_to_sync(tool_calls.execute)(use, {use.name: http.tool(parsed)})
