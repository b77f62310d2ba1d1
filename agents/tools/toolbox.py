"""The tools that an agent has for one turn."""

import asyncio
import logging

from agents.engine.spec import AgentSpec
from agents.engine.tool_calls import Tool, ToolError
from agents.tools import mcp, search
from agents.tools.config import ClientTool, McpServer
from agents.tools.grounding import Grounding

logger = logging.getLogger(__name__)


async def assemble(spec: AgentSpec, grounding: Grounding, *, interactive: bool) -> list[Tool]:
    """A protocol that is not `interactive` cannot run a client's tools or ask for approval."""

    async def from_server(server: McpServer) -> list[Tool]:
        try:
            return await mcp.tools(server)
        except ToolError as error:
            logger.warning("%s", error)
            grounding.sources.leave_out(f"Tools: {error}")
            return []

    found = search.tools(grounding)
    found += [
        Tool(tool.name, tool.description, {"type": "object", **tool.input_schema}, None)
        for tool in spec.tools
        if isinstance(tool, ClientTool)
    ]
    for served in await asyncio.gather(
        *(from_server(t) for t in spec.tools if isinstance(t, McpServer))
    ):
        found += served
    tools: dict[str, Tool] = {}
    for tool in found:
        if tool.name in tools:
            grounding.sources.leave_out(f"A second tool named {tool.name}.")
        elif interactive or (tool.call and not tool.needs_approval):
            tools[tool.name] = tool
    return list(tools.values())
