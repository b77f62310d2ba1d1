"""What an agent's `tools` may hold, and how their credentials are kept."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from agents.knowledge import filters
from dashboard.errors import Invalid
from dashboard.outbound.addresses import check_url
from dashboard.storage.encryption import MASK, seal, unseal
from dashboard.validation import Payload, validate

MAX_TOOLS = 50
TOOL_NAME = r"^[A-Za-z_][A-Za-z0-9_-]{0,63}$"
StoredTool = dict[str, Any]


class ToolConfig(Payload):
    """A tool of any type. Keys that we do not know are kept."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(min_length=1, max_length=64)
    name: str = Field(min_length=1, max_length=64)


class SearchFilters(Payload):
    """The search parameters that our own indices honour."""

    filters: str | None = None
    facet_filters: Any = None
    numeric_filters: Any = None
    tag_filters: Any = None
    attributes_to_retrieve: list[str] | None = None

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        filters.from_parameters(self.model_dump(by_alias=True))
        return self


class _SearchParameters(SearchFilters):
    model_config = ConfigDict(extra="allow")

    hits_per_page: Annotated[int, Field(ge=1, le=1000)] | None = None


class SearchIndex(Payload):
    index: str = Field(min_length=1, max_length=100)
    description: str = Field("", max_length=3000)
    enhanced_description: str | None = None
    search_parameters: _SearchParameters | None = None


class SearchTool(ToolConfig):
    indices: list[SearchIndex] = Field(min_length=1, max_length=20)


class ClientTool(ToolConfig):
    name: str = Field(pattern=TOOL_NAME)
    description: str = Field(min_length=1, max_length=2000)
    input_schema: dict[str, Any]

    @field_validator("input_schema")
    @classmethod
    def _describes_an_object(cls, schema: dict[str, Any]) -> dict[str, Any]:
        properties, required = schema.get("properties") or {}, schema.get("required") or []
        if not (isinstance(properties, dict) and isinstance(required, list)):
            raise ValueError("`properties` is an object and `required` is a list")
        return schema


class McpPermission(Payload):
    requires_approval: bool | None = None
    alias: Annotated[str, Field(pattern=TOOL_NAME)] | None = None


class McpServer(ToolConfig):
    url: Annotated[
        str, Field(max_length=512), AfterValidator(lambda url: check_url(url) and url.strip())
    ]
    transport: Literal["streamable_http"] = "streamable_http"
    headers: dict[str, str] = Field(default_factory=dict, max_length=20)
    allowed_tools: dict[str, McpPermission | bool] | None = None

    @field_validator("headers")
    @classmethod
    def _are_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if not re.fullmatch(r"[\w-]+", name, re.ASCII):
                raise ValueError("A header's name has only letters, digits, - and _")
            if value != MASK and not re.fullmatch(r"[ -~]*", value):
                raise ValueError("A header's value is one line of ASCII text")
        return headers


TYPES: dict[str, type[ToolConfig]] = {
    "algolia_search_index": SearchTool,
    "client_side": ClientTool,
    "mcp_tools": McpServer,
}


def parse(tool: StoredTool, position: int = 0) -> ToolConfig:
    kind = validate(ToolConfig, tool, ("tools", position)).type
    return validate(TYPES.get(kind, ToolConfig), tool, ("tools", position))


def for_storage(given: Sequence[StoredTool], stored: Sequence[StoredTool]) -> list[StoredTool]:
    """Checks tools and encrypts their headers. A masked header keeps its stored value."""
    if len(given) > MAX_TOOLS:
        raise Invalid.field("tools", message=f"An agent has at most {MAX_TOOLS} tools.")
    result = []
    for position, tool in enumerate(given):
        parsed = parse(tool, position)
        if isinstance(parsed, McpServer):
            tool = {**tool, "url": parsed.url, "headers": _sealed(parsed, stored, position)}
        result.append(tool)
    return result


def _sealed(server: McpServer, stored: Sequence[StoredTool], position: int) -> dict[str, str]:
    at_address = [t for t in stored if t["type"] == server.type and t["url"] == server.url]
    at_address.sort(key=lambda tool: tool["name"] != server.name)
    known = at_address[0]["headers"] if at_address else {}
    sealed = {}
    for name, value in server.headers.items():
        if value == MASK and name not in known:
            message = "Enter the header's value again to change the address."
            raise Invalid.field("tools", position, "headers", message=message)
        sealed[name] = known[name] if value == MASK else seal(value)
    return sealed


def with_headers(stored: Sequence[StoredTool], change: Callable[[str], str]) -> list[StoredTool]:
    return [
        {**tool, "headers": {name: change(value) for name, value in tool["headers"].items()}}
        if tool["type"] == "mcp_tools"
        else tool
        for tool in stored
    ]


def masked(stored: Sequence[StoredTool]) -> list[StoredTool]:
    return with_headers(stored, lambda _: MASK)


def for_running(stored: Sequence[StoredTool]) -> tuple[ToolConfig, ...]:
    tools = tuple(parse(tool) for tool in stored)
    for tool in tools:
        if isinstance(tool, McpServer):
            tool.headers = {name: unseal(value) for name, value in tool.headers.items()}
    return tools
