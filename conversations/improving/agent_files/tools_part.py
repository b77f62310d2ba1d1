"""An agent's tools in a file, where each header's value is a variable."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from agents.drafts import readiness
from agents.drafts.changes import Change
from agents.knowledge import index_names
from agents.knowledge.models import Index
from agents.models import Agent
from agents.tools import config as tools
from agents.tools import credentials, rule_checks, spelling
from agents.tools.config import StoredTool
from conversations.improving.agent_files import names, shapes, variables
from dashboard.errors import Fault, Location
from dashboard.storage.encryption import MASK, UnreadableSecret, unseal

_Uses = defaultdict[str, list[str]]
_WITH_HEADERS = {kind for kind, model in tools.TYPES.items() if "headers" in model.model_fields}


def written(agent: Agent) -> list[dict[str, Any]]:
    """A header is written as the last file wrote it. Any other gets a name of its own."""
    found = [_tidied(tool) for tool in credentials.masked(agent.tools)]
    places = [
        (tool, label)
        for tool, label in zip(found, tools.labels(found), strict=True)
        # An earlier release stored tools of any type, with whatever they held.
        if tool["type"] in _WITH_HEADERS or tool["type"] not in tools.TYPES
    ]
    earlier = {
        (label, header): as_written
        for tool, label in places
        for header in variables.headers_of(tool)
        if (as_written := agent.secret_names.get(label, {}).get(header))
    }
    taken = {name for each in earlier.values() for name in variables.names_in(each)}
    for tool, label in places:
        for header in (headers := variables.headers_of(tool)):
            if (label, header) not in earlier:
                taken.add(name := variables.new_name(tool, header, taken))
                earlier[label, header] = f"${{{name}}}"
            headers[header] = earlier[label, header]
    return found


def unknown_in(written_tools: Sequence[dict[str, Any]]) -> Iterator[str]:
    return (path for tool in written_tools for path, _ in _unknown_keys(tool, ()))


@dataclass
class Reading:
    """Reads a file's tools as `editing` takes them. What has not changed is given as it is stored."""

    agent: Agent
    secrets: Mapping[str, str]
    by_admin: bool
    faults: list[Fault]
    tools: list[StoredTool] = field(default_factory=list)
    # By tool and header, as `Agent.secret_names` holds them.
    secret_names: dict[str, dict[str, str]] = field(default_factory=dict)
    # By variable: the headers that name it, those that get a new value, and those that keep theirs.
    _uses: _Uses = field(default_factory=lambda: defaultdict(list))
    _new: _Uses = field(default_factory=lambda: defaultdict(list))
    _kept: _Uses = field(default_factory=lambda: defaultdict(list))
    _unset: set[str] = field(default_factory=set)

    @property
    def missing(self) -> dict[str, str]:
        """The variables that have to be given, each with all that it is for."""
        return {name: _listed(self._uses[name]) for name in sorted(self._unset)}

    @property
    def new_secrets(self) -> list[Change]:
        return [
            Change(f"Secret {name}", "", "\n".join(f"A new value for {use}" for use in uses))
            for name, uses in self._new.items()
        ]

    @property
    def notes(self) -> list[str]:
        return [
            f"{name} was not given, so the draft keeps its secret for {_listed(uses)}."
            for name, uses in self._kept.items()
        ]

    def read(self, given: Sequence[dict[str, Any]], allowed: list[str]) -> None:
        stored = tools.by_label(self.agent.tools)
        checked: list[StoredTool] = []
        for position, (tool, label) in enumerate(zip(given, tools.labels(given), strict=True)):
            loc = ("tools", position)
            self.faults += [
                fault for path, fault in _unknown_keys(tool, loc) if path not in allowed
            ]
            self.tools.append(tool := self._tool(tool, label, stored.get(label), loc))
            with shapes.noting(self.faults, *loc, instead_of=2):
                checked += credentials.for_storage([tool], self.agent.tools, by_admin=self.by_admin)
                self._require_indices(checked[-1], loc)
                self._require_public_server(checked[-1], loc)
        if len(checked) == len(given):
            with shapes.noting(self.faults):
                rule_checks.require(checked, before=self.agent.tools)

    def _tool(
        self, given: dict[str, Any], label: str, stored: StoredTool | None, loc: Location
    ) -> StoredTool:
        tool, kind = dict(given), str(given.get("type"))
        if headers := variables.headers_of(given):
            self.secret_names[label] = {h: v for h, v in headers.items() if variables.names_in(v)}
        if stored and not tools.runs(stored) and _are_same(_masked(tool), _masked(stored)):
            return stored
        if "type" in given and kind not in tools.TYPES:
            message = f"Greenroom has no such type of tool. The types are {', '.join(tools.TYPES)}."
            self.faults.append(Fault((*loc, "type"), message))
        if headers and kind in _WITH_HEADERS:
            tool["headers"] = {
                header: self._header(given, header, stored, (*loc, "headers", header))
                for header in headers
            }
        if stored and _are_same(tool, shown := credentials.masked([stored])[0]):
            return shown
        return tool

    def _header(
        self, tool: dict[str, Any], header: str, stored: StoredTool | None, loc: Location
    ) -> str:
        """Its value, or the mask that keeps the stored one."""
        as_written = tool["headers"][header]
        wanted = variables.names_in(as_written)
        if not wanted or any(map(variables.is_ours, wanted)):
            message = (
                "A file cannot read Greenroom's own settings. Give the variable another name."
                if wanted
                else "A header's value is a secret, and does not belong in a file. Write ${NAME} "
                "in its place, and set that variable when you apply the file."
            )
            self.faults.append(Fault(loc, message))
            return ""
        sealed, as_exported = self._sealed(tool, header, stored)
        use = f"the header {header} of “{tool.get('name')}” (sent to {_host(tool)})"
        for name in wanted:
            self._uses[name].append(use)
        if unset := [name for name in wanted if not self.secrets.get(name, "").strip()]:
            if sealed and as_written == as_exported:
                self._kept[unset[0]].append(use)
                return MASK
            self._unset.update(unset)
            has = (
                f"has this header as “{as_exported}”"
                if sealed
                else "has no secret for this header at this address"
            )
            message = f"{unset[0]} is not set, and the draft {has}."
            self.faults.append(Fault(loc, message, "missing_secret"))
            return ""
        value = variables.filled(as_written, self.secrets)
        with suppress(UnreadableSecret):
            if sealed and unseal(sealed) == value:
                return MASK
        for name in wanted:
            self._new[name].append(use)
        return value

    def _sealed(
        self, tool: dict[str, Any], header: str, stored: StoredTool | None
    ) -> tuple[str, str]:
        """What the draft has for this header at this address, and how an export writes it.

        A renamed tool keeps it too.
        """
        at_address = [
            (each["headers"].get(header, ""), variables.headers_of(exported).get(header, ""))
            for each, exported in zip(self.agent.tools, self._exported, strict=True)
            if (stored is None or each is stored)
            and each["type"] == tool["type"]
            and tools.runs(each)
            and each["url"] == tool.get("url")
        ]
        return at_address[0] if len(at_address) == 1 else ("", "")

    @cached_property
    def _exported(self) -> list[dict[str, Any]]:
        return written(self.agent)

    def _require_public_server(self, tool: StoredTool, loc: Location) -> None:
        is_bound = tool["type"] == "mcp_tools" and not self.by_admin
        if is_bound and (
            reason := credentials.why_only_an_admin_adds(tool["url"], self.agent.tools)
        ):
            self.faults.append(Fault((*loc, "url"), reason))

    def _require_indices(self, tool: StoredTool, loc: Location) -> None:
        """One that the draft names already is left for publishing to refuse."""
        new = readiness.indices_of(Agent(tools=[tool])) - readiness.indices_of(self.agent)
        for name in index_names.missing(new):
            position = [each["index"] for each in tool["indices"]].index(name)
            others = names.listed(Index.objects.values_list("name", flat=True))
            remedy = f"The indices here are {others}." if others else "Create it under Knowledge."
            message = f"There is no index named “{name}”. {remedy}"
            self.faults.append(Fault((*loc, "indices", position, "index"), message))


def _model_of(tool: Mapping[str, Any]) -> Any:
    return tools.TYPES.get(str(tool.get("type")), Any)


def _tidied(tool: StoredTool) -> dict[str, Any]:
    short: dict[str, Any] = shapes.tidied(spelling.tool_respelled(tool), _model_of(tool))
    return short


def _are_same(given: StoredTool, stored: StoredTool) -> bool:
    return shapes.are_same(_tidied(given), _tidied(stored))


def _masked(tool: StoredTool) -> StoredTool:
    return tool | {"headers": dict.fromkeys(variables.headers_of(tool), MASK)}


def _unknown_keys(tool: dict[str, Any], loc: Location) -> Iterator[tuple[str, Fault]]:
    """Each with its path as `unknownSettings` lists it."""
    for fault in shapes.unknown_keys(tool, _model_of(tool), loc):
        *above, key = inside = fault.loc[len(loc) :]
        is_algolias = above[-1:] == ["searchParameters"] and key in spelling.ALGOLIA_PARAMETERS
        if not is_algolias and inside != ("id",):
            yield ".".join(map(str, ("tools", tool.get("name"), *inside))), fault
    if tools.VOUCHED in tool:
        yield "", Fault((*loc, tools.VOUCHED), "There is no such key here.", shapes.UNKNOWN)


def _host(tool: Mapping[str, Any]) -> str:
    with suppress(ValueError):
        return urlsplit(str(tool.get("url"))).hostname or "its address"
    return "its address"


def _listed(uses: list[str]) -> str:
    return " and ".join(uses)
