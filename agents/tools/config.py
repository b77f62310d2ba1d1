"""What an agent's `tools` may hold."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic.alias_generators import to_camel

from agents.knowledge import filters
from agents.tools import http_address, spelling
from agents.tools.controls import LENIENT, SearchControls
from agents.tools.rules.schema import Rules
from dashboard.errors import Invalid, Location
from dashboard.outbound.addresses import check_url
from dashboard.validation import Payload, validate
from dashboard.web.secret_headers import Headers

MAX_TOOLS = 50
TOOL_NAME = r"^[A-Za-z_][A-Za-z0-9_-]{0,63}$"
USER_HEADER = "X-Greenroom-User"
# On every stored HTTP tool, and never shown: whether an admin chose its address.
VOUCHED = "adminChoseAddress"
StoredTool = dict[str, Any]
_PROTECTIVE = re.compile(
    "allow(?!unlistedindices)|approv|block|confirm|control|den[yi]|disable|enabled|exclu|filter|forbid"
    "|hid[de]|limit|mask|^max|permi|privat|readonly|redact|restrict|retriev|secur|searchparam|validuntil"
)
_OF_RULES = {"rules", "rule", "signedin", "after", "conditions"}


def _rules_or_nothing(given: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """An earlier release stored a key of this name unread, in whatever shape it came."""
    try:
        return read(given)
    except ValidationError:
        if info.context == LENIENT:
            return None
        raise


_Rules = Annotated[Rules | None, WrapValidator(_rules_or_nothing)]


class ToolConfig(Payload):
    """A tool of any type. Keys that we do not know are kept."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(min_length=1, max_length=64)
    name: str = Field(min_length=1, max_length=64)


class SearchFilters(Payload):
    """The search parameters that decide what may be found, and what of it is shown."""

    filters: str | None = None
    facet_filters: Any = None
    numeric_filters: Any = None
    tag_filters: Any = None
    attributes_to_retrieve: list[str] | None = None
    restrict_searchable_attributes: Any = None

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        filters.from_parameters(self.model_dump(by_alias=True))
        return self


class SearchOverrides(SearchFilters):
    """Only these may come from a request, because search keys are public."""

    restrict_searchable_attributes: list[str] | None = None
    distinct: bool | int | None = None
    user_token: str | None = None
    enable_personalization: bool | None = None
    personalization_impact: int | None = None
    optional_filters: Any = None
    around_lat_lng: str | None = None
    around_radius: int | Literal["all"] | None = None
    around_precision: int | list[dict[str, int]] | None = None
    minimum_around_radius: int | None = None
    inside_bounding_box: str | list[list[float]] | list[float] | None = None
    inside_polygon: str | list[list[float]] | list[float] | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_any_spelling(cls, given: Any) -> Any:
        given = spelling.respelled(given, spelling.ALGOLIA_PARAMETERS)
        for key in given if isinstance(given, dict) else []:
            if key not in spelling.ALGOLIA_PARAMETERS and _protects(key, given[key]):
                raise ValueError(f"`{key[:100]}` would have no effect. Check its spelling")
        return given


class _SearchParameters(SearchFilters):
    model_config = ConfigDict(extra="allow")

    hits_per_page: Annotated[int, Field(ge=1, le=1000)] | None = None


class SearchIndex(Payload):
    model_config = ConfigDict(extra="allow")

    index: str = Field(min_length=1, max_length=100)
    description: str = Field("", max_length=3000)
    enhanced_description: str | None = None
    search_parameters: _SearchParameters | None = None
    search_controls: SearchControls | None = None

    @field_validator("search_controls", mode="before")
    @classmethod
    def _an_object_or_nothing(cls, given: Any, info: ValidationInfo) -> Any:
        return None if info.context == LENIENT and not isinstance(given, dict) else given


class SearchTool(ToolConfig):
    # When it is dynamic, a request may choose among the indices.
    mode: Literal["static", "dynamic"] | None = None
    indices: list[SearchIndex] = Field(max_length=20)
    search_first: bool | None = None
    allow_unlisted_indices: bool | None = None

    @field_validator("mode", mode="before")
    @classmethod
    def _a_mode_or_nothing(cls, given: Any, info: ValidationInfo) -> Any:
        return None if info.context == LENIENT and given != "dynamic" else given

    @field_validator("indices")
    @classmethod
    def _not_empty(cls, indices: list[SearchIndex], info: ValidationInfo) -> list[SearchIndex]:
        if not indices and info.data.get("mode") != "dynamic":
            raise ValueError("List should have at least 1 item")
        return indices

    @field_validator("search_first", "allow_unlisted_indices", mode="before")
    @classmethod
    def _a_switch_or_nothing(cls, given: Any, info: ValidationInfo) -> Any:
        return None if info.context == LENIENT and not isinstance(given, bool) else given


class _Described(ToolConfig):
    """One tool, whose inputs its author describes."""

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


class ClientTool(_Described):
    # It only shows something, so a result that says `terminal` ends the answer.
    is_terminal: Annotated[bool, BeforeValidator(lambda given: given is True)] = False
    rules: _Rules = None


class GroupedResults(ToolConfig):
    is_terminal: bool | None = None
    min_groups: Annotated[int, Field(ge=1, le=20)] | None = None
    max_groups: Annotated[int, Field(ge=1, le=20)] | None = None
    min_results_per_group: Annotated[int, Field(ge=1, le=50)] | None = None
    max_results_per_group: Annotated[int, Field(ge=1, le=50)] | None = None

    @property
    def groups(self) -> range:
        least = self.min_groups or 1
        return range(least, (self.max_groups or max(least, 5)) + 1)

    @property
    def results(self) -> range:
        least = self.min_results_per_group or 1
        return range(least, (self.max_results_per_group or max(least, 10)) + 1)

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not (self.groups and self.results):
            raise ValueError("A minimum is above its maximum")
        return self


class Comparison(ToolConfig):
    """It has no settings."""


class Recommendation(Payload):
    index: str = Field(min_length=1, max_length=100)
    model_name: str = Field(min_length=1, max_length=64)
    description: str | None = Field(None, max_length=3000)


class Recommend(ToolConfig):
    allowed_configs: list[Recommendation] = Field(default_factory=list, max_length=20)
    predefined_recommend_parameters: dict[str, Any] | None = None


class HttpTool(_Described):
    method: Literal["GET", "POST", "PUT", "PATCH", "DELETE"]
    url: Annotated[str, Field(max_length=2000), AfterValidator(http_address.checked)]
    headers: Headers = Field(default_factory=dict)
    requires_approval: bool | None = None
    admin_chose_address: bool = False
    rules: _Rules = None

    @field_validator("url")
    @classmethod
    def _names_only_inputs(cls, url: str, info: ValidationInfo) -> str:
        inputs = info.data.get("input_schema", {}).get("properties") or {}
        if unknown := [name for name in http_address.names_in(url) if name not in inputs]:
            raise ValueError(f"{{{unknown[0]}}} is not one of the tool's inputs. Add it as one")
        return url

    @field_validator("headers")
    @classmethod
    def _are_not_ours(cls, headers: dict[str, str]) -> dict[str, str]:
        ours = {USER_HEADER.lower(), "host", "content-length", "transfer-encoding"}
        for name in headers:
            if name.lower().replace("_", "-") in ours:
                raise ValueError(f"Greenroom sets {name} itself")
        return headers


class McpPermission(Payload):
    model_config = ConfigDict(extra="allow")

    requires_approval: bool | None = None
    alias: Annotated[str, Field(pattern=TOOL_NAME)] | None = None
    rules: _Rules = None


def _permission(given: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """A union would put the names of its classes into the location of a fault."""
    if isinstance(given, dict):
        return McpPermission.model_validate(given, context=info.context)
    return read(given)


class McpServer(ToolConfig):
    url: Annotated[
        str, Field(max_length=512), AfterValidator(lambda url: check_url(url) and url.strip())
    ]
    transport: Literal["streamable_http"] = "streamable_http"
    headers: Headers = Field(default_factory=dict)
    allowed_tools: dict[str, Annotated[McpPermission | bool, WrapValidator(_permission)]] | None = (
        None
    )


TYPES: dict[str, type[ToolConfig]] = {
    "algolia_search_index": SearchTool,
    "client_side": ClientTool,
    "http": HttpTool,
    "mcp_tools": McpServer,
    "algolia_grouped_results": GroupedResults,
    "algolia_display_results": GroupedResults,
    "algolia_recommend": Recommend,
    "algolia_compare_products": Comparison,
}


def runs(tool: StoredTool) -> bool:
    """The first release stored the types that it did not run unread, and unencrypted."""
    if (model := TYPES.get(tool["type"])) in {GroupedResults, Recommend, Comparison}:
        return model is not None and not unreadable(tool)
    return tool["type"] in TYPES and (tool["type"] != "http" or VOUCHED in tool)


def parse(tool: StoredTool, position: int = 0) -> ToolConfig:
    kind = validate(ToolConfig, tool, ("tools", position)).type
    return validate(TYPES.get(kind, ToolConfig), spelling.tool_respelled(tool), ("tools", position))


def parse_stored(tool: StoredTool) -> ToolConfig:
    """As `parse`, passing over what an earlier release stored without reading it."""
    model = TYPES[tool["type"]] if runs(tool) else ToolConfig
    with suppress(ValidationError):
        return model.model_validate(spelling.tool_respelled(tool), context=LENIENT)
    return model.model_validate(tool, context=LENIENT)


def unreadable(tool: StoredTool) -> list[Location]:
    try:
        TYPES.get(tool["type"], ToolConfig).model_validate(spelling.tool_respelled(tool))
    except ValidationError as error:
        return [each["loc"] for each in error.errors()]
    return []


def unknown_settings(value: Any, within: Location = ()) -> Iterator[tuple[Location, Any]]:
    """Each key of a parsed tool that nothing here reads and that asks for something, with its value."""
    if isinstance(value, BaseModel):
        for key, given in (value.model_extra or {}).items():
            if _asks_for_something(key, given):
                yield (*within, key), given
        value = {to_camel(name): getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from unknown_settings(item, (*within, step))


def _asks_for_something(key: str, value: Any) -> bool:
    name = spelling.folded(key)
    if name == "enabled":
        return value is False
    # An empty list of what is allowed allows nothing.
    return bool(value) or (value == [] and name.startswith("allow"))


def _protects(key: str, value: Any) -> bool:
    return _asks_for_something(key, value) and bool(_PROTECTIVE.search(spelling.folded(key)))


def checked(tool: StoredTool, position: int) -> ToolConfig:
    """As `parse`, refusing a protective setting that would do nothing."""
    parsed = parse(tool, position)
    # A tool of another type is refused whole, at publishing.
    for place, value in unknown_settings(parsed) if parsed.type in TYPES else []:
        key = str(place[-1])
        if spelling.folded(key) in _OF_RULES:
            message = (
                f"Greenroom does not apply {key[:100]} here, so it would protect nothing. Rules go "
                "under `rules` on an HTTP tool, a client-side tool, or one of an MCP server's allowedTools."
            )
            raise Invalid.field("tools", position, *place, message=message)
        for_algolia = place[-2:-1] == ("searchParameters",) and key in spelling.ALGOLIA_PARAMETERS
        if "searchControls" in place or (_protects(key, value) and not for_algolia):
            message = f"Greenroom does not apply {key[:100]} here, so it would protect nothing. Remove it."
            raise Invalid.field("tools", position, *place, message=message)
    return parsed


def labels(listed: Sequence[StoredTool]) -> Iterator[str]:
    """Each tool's name, with a number if an earlier tool has it too."""
    seen = Counter[str]()
    for tool in listed:
        seen[name := str(tool.get("name"))] += 1
        yield name if seen[name] == 1 else f"{name} ({seen[name]})"


def by_label(listed: Sequence[StoredTool]) -> dict[str, StoredTool]:
    return dict(zip(labels(listed), listed, strict=True))
