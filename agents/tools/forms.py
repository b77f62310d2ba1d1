"""A form for each type of tool. Each changes what it shows, and keeps the rest of the tool."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.http import QueryDict

from agents.engine.tool_calls import ToolError
from agents.knowledge import filters
from agents.knowledge.models import AlgoliaAccount, Facet, Index
from agents.tools import config, credentials, mcp, named
from agents.tools.config import McpServer, StoredTool
from agents.tools.mcp_names import names_for_models
from agents.tools.rules_form import choices, lookups
from agents.tools.rules_form.form import Lookup, RulesForm, Surroundings
from agents.tools.search import DEFAULT_RESULTS, MAX_RESULTS
from agents.tools.spelling import tool_respelled
from dashboard.errors import Refusal
from dashboard.web import secret_headers
from dashboard.web.forms import WholeNumberField

_TYPES = [
    ("string", "Text"),
    ("number", "Number"),
    ("integer", "Whole number"),
    ("boolean", "Yes or no"),
]
_USES = [("off", "Off"), ("on", "Allowed"), ("ask", "Ask the user first")]


class ToolForm(forms.Form):
    type: str
    heading: str

    revision = forms.IntegerField(widget=forms.HiddenInput)
    # The draft's tools as they are stored, and this one's place among them.
    draft: Sequence[StoredTool] = ()
    position = 0
    by_admin = False

    def __init__(self, data: Any, tool: StoredTool, revision: Any) -> None:
        self.stored = tool = tool_respelled(tool)
        self._posted = data if isinstance(data, QueryDict) else QueryDict()
        # The editor behind the dialog has fields of the same names.
        super().__init__(
            data, auto_id="tool_%s", initial={"revision": revision, **self.shown(tool)}
        )

    def shown(self, tool: StoredTool) -> dict[str, Any]:
        return tool

    def tool(self) -> StoredTool:
        raise NotImplementedError

    def rules_forms(self) -> list[RulesForm]:
        return []

    def is_valid(self) -> bool:
        """A rule shows its error beside its own sentence, so the form's has no words."""
        if None in [rules.made() for rules in self.rules_forms() if rules.is_open]:
            self.errors.setdefault("rules", self.error_class())
        return super().is_valid()

    def needed_by(self) -> list[str]:
        """The tools whose rules name this one."""
        return [tool.name for tool in named.needing(self.stored.get("name", ""), self._others)]

    @property
    def _others(self) -> list[StoredTool]:
        return [tool for position, tool in enumerate(self.draft) if position != self.position]


class SearchForm(ToolForm):
    type, heading = "algolia_search_index", "Search knowledge"

    index = forms.CharField(widget=forms.TextInput({"list": "indices", "autocomplete": "off"}))
    description = forms.CharField(
        label="What is in it",
        widget=forms.Textarea({"rows": 2}),
        help_text="Needed, so that the model knows when to search. For example: “Our help pages”.",
    )
    search_first = forms.BooleanField(
        label="Search first",
        required=False,
        help_text="Searches for every question, so the answer does not depend on the model "
        "choosing to. It can still search for more.",
    )
    filters = forms.CharField(
        label="Only documents that match",
        required=False,
        help_text="Optional, such as inStock:true AND price < 100. The model cannot get around it.",
    )
    results = WholeNumberField(
        label="Results at most",
        required=False,
        min_value=1,
        max_value=MAX_RESULTS,
        help_text=f"Left empty, the model gets {DEFAULT_RESULTS} unless it asks for up to {MAX_RESULTS}.",
    )

    def __init__(self, data: Any, tool: StoredTool, revision: Any) -> None:
        super().__init__(data, tool, revision)
        self.indices = list(Index.objects.values_list("name", flat=True))
        if not AlgoliaAccount.objects.exists():
            options = [(name, name) for name in self.indices]
            if (current := self.shown(tool).get("index")) and current not in self.indices:
                options.insert(0, (current, f"{current} (no such index)"))
            self.fields["index"].widget = forms.Select(choices=options)

    def shown(self, tool: StoredTool) -> dict[str, Any]:
        first = (tool.get("indices") or [{}])[0]
        parameters = first.get("searchParameters") or {}
        return {
            **first,
            "search_first": tool.get("searchFirst") is True or not tool,
            "filters": parameters.get("filters"),
            "results": parameters.get("hitsPerPage"),
        }

    def clean_filters(self) -> str:
        try:
            parsed = filters.parse(self.cleaned_data["filters"])
        except filters.BadFilter as error:
            raise forms.ValidationError(f"{error}.") from None
        known = Facet.objects.filter(document__index__name=self.cleaned_data.get("index", ""))
        for name in filters.attributes_in(parsed) if known.exists() else []:
            if not known.filter(name=name.casefold()).exists():
                raise forms.ValidationError(f"No document in this index has “{name}”.")
        return str(self.cleaned_data["filters"])

    def tool(self) -> StoredTool:
        data, (first, *others) = self.cleaned_data, self.stored.get("indices") or [{}]
        parameters = (first.get("searchParameters") or {}) | {
            "filters": data["filters"],
            "hitsPerPage": data["results"],
        }
        first = first | {"index": data["index"], "description": data["description"]}
        first["searchParameters"] = {
            name: value for name, value in parameters.items() if value not in ("", None)
        }
        says_so = data["search_first"] or "searchFirst" in self.stored
        return {
            "name": f"search_{data['index']}"[:32].replace(" ", "_"),
            **self.stored,
            **({"searchFirst": data["search_first"]} if says_so else {}),
            "type": self.type,
            "indices": [first, *others],
        }


class ClientForm(ToolForm):
    type, heading = "client_side", "An action in your app"

    name = forms.RegexField(
        config.TOOL_NAME,
        strip=True,
        help_text="As your developers call it, such as add_to_cart.",
        error_messages={"invalid": "Use letters, digits, - and _, starting with a letter."},
    )
    description = forms.CharField(label="What it does", widget=forms.Textarea({"rows": 2}))

    def __init__(self, data: Any, tool: StoredTool, revision: Any) -> None:
        super().__init__(data, tool, revision)
        schema = self.stored.get("inputSchema", {})
        self.known = schema.get("properties") or {}
        self.count = len(self.known) + 3
        for row, name in enumerate([*self.known, "", "", ""]):
            given = self._known(name)
            kinds = (
                _TYPES
                if not name or given.get("type") in [k for k, _ in _TYPES]
                else [("", "As set by API"), *_TYPES]
            )
            parts: dict[str, forms.Field] = {
                "name": forms.CharField(label="Input name", initial=name),
                "type": forms.ChoiceField(label="Kind", choices=kinds, initial=given.get("type")),
                "about": forms.CharField(label="What it is", initial=given.get("description")),
                "required": forms.BooleanField(
                    label="Needed", initial=name in (schema.get("required") or [])
                ),
            }
            for part, field in parts.items():
                field.required = False
                field.widget.attrs |= {
                    "aria-label": f"{field.label} {row + 1}",
                    "placeholder": field.label,
                }
                self.fields[f"input{row}_{part}"] = field

    @cached_property
    def rules_form(self) -> RulesForm:
        return RulesForm(self._posted, self.stored.get("rules"), self._surroundings)

    def rules_forms(self) -> list[RulesForm]:
        return [self.rules_form]

    def _surroundings(self) -> Surroundings:
        """The inputs are those in the form now, which need not be saved or complete."""
        stored = choices.kinds_of(self.known)
        rows = [((name.value() or "").strip(), kind.value()) for name, kind, *_ in self.rows()]
        inputs = {name: kind or stored.get(name, "") for name, kind in rows if name}
        others = self._others
        return Surroundings(inputs, lookups.among(others), named.may_offer_any(others), False)

    def _known(self, name: str) -> dict[str, Any]:
        schema = self.known.get(name)
        return schema if isinstance(schema, dict) else {}

    def clean(self) -> None:
        names = [name for row in self.rows() if (name := self.cleaned_data.get(row[0].name))]
        if len(names) > len(set(names)):
            raise forms.ValidationError("Two inputs have the same name.")
        for name, _, about, _ in self.rows():
            is_new = not name.initial
            if (
                is_new
                and self.cleaned_data.get(about.name)
                and not self.cleaned_data.get(name.name)
            ):
                raise forms.ValidationError("An input has a description but no name. Name it.")

    def rows(self) -> list[list[forms.BoundField]]:
        return [
            [self[f"input{row}_{p}"] for p in ("name", "type", "about", "required")]
            for row in range(self.count)
        ]

    def tool(self) -> StoredTool:
        properties, required = {}, []
        for row in self.rows():
            name, kind, about, needed = (self.cleaned_data[field.name] for field in row)
            if name:
                kept = self._known(name)
                properties[name] = kept | {
                    k: v for k, v in {"type": kind, "description": about}.items() if v
                }
                required += [name] * needed
        schema = self.stored.get("inputSchema", {}) | {
            "type": "object",
            "properties": properties,
            "required": required,
        }
        typed = {name: self.cleaned_data[name] for name in ("name", "description")}
        tool = {**self.stored, "type": self.type, **typed, "inputSchema": schema}
        return self.rules_form.applied_to(tool)


class WithHeaders(ToolForm):
    headers = secret_headers.lines_field()

    def shown(self, tool: StoredTool) -> dict[str, Any]:
        headers = given if isinstance(given := tool.get("headers"), dict) else {}
        return {**tool, "headers": secret_headers.as_lines(headers)}

    def clean_headers(self) -> dict[str, str]:
        return secret_headers.from_lines(self.cleaned_data["headers"])


class McpForm(WithHeaders):
    type, heading = "mcp_tools", "Tools of an MCP server"
    field_order = ["name", "url", "headers"]

    name = forms.CharField(max_length=32)
    url = forms.CharField(label="Address", help_text="It must speak streamable HTTP.")

    def __init__(self, data: Any, tool: StoredTool, revision: Any) -> None:
        super().__init__(data, tool, revision)
        self.rules = dict(self.stored.get("allowedTools") or {})
        self._rules_forms: dict[str, RulesForm] = {}
        posted = [name.removeprefix("use:") for name in data or [] if name.startswith("use:")]
        for name in [*self.rules, *posted]:
            self._add_choice(name, "")

    def clean_url(self) -> str:
        url: str = self.cleaned_data["url"]
        if not self.by_admin and (reason := credentials.why_only_an_admin_adds(url, self.draft)):
            raise forms.ValidationError(reason)
        return url

    def _add_choice(self, name: str, about: str) -> None:
        rule = self.rules.get(name, bool(self.stored) and self.stored.get("allowedTools") is None)
        asks = isinstance(rule, dict) and rule.get("requiresApproval")
        use = "ask" if asks else "off" if rule is False else "on"
        self.fields[f"use:{name}"] = forms.ChoiceField(
            label=name, help_text=about[:200], choices=_USES, initial=use, required=False
        )
        if name not in self._rules_forms:
            stored = rule.get("rules") if isinstance(rule, dict) else None
            around = partial(self._surroundings, name)
            self._rules_forms[name] = RulesForm(self._posted, stored, around, name)
        if self.is_bound and f"use:{name}" not in self.data:
            self.data = {**dict(self.data.items()), f"use:{name}": use}

    def rules_forms(self) -> list[RulesForm]:
        return [rules for name, rules in self._rules_forms.items() if self._is_on(name)]

    def _is_on(self, name: str) -> bool:
        return self[f"use:{name}"].value() in {"on", "ask"}

    def offered_tools(self) -> list[tuple[forms.BoundField, RulesForm]]:
        return [(self[f"use:{name}"], rules) for name, rules in self._rules_forms.items()]

    def _surroundings(self, name: str) -> Surroundings:
        inputs, warning = self._inputs
        found = lookups.among(self._others)
        for key, mended in names_for_models([*self._rules_forms]).items():
            if key != name and self._is_on(key):
                alias = rule.get("alias") if isinstance(rule := self.rules.get(key), dict) else None
                found.setdefault(alias or mended, Lookup(inputs.get(key)))
        may_name_any = named.may_offer_any(self._others)
        return Surroundings(inputs.get(name, {}), found, may_name_any, warning=warning)

    @cached_property
    def _inputs(self) -> tuple[dict[str, dict[str, str]], str]:
        """The inputs of each of the server's tools, which only it knows, or why they are missing."""
        unlisted = "The server's inputs are not listed here."
        if self.errors.keys() & {"name", "url", "headers"}:
            return {}, f"{unlisted} Check its name, address and headers."
        tool = {name: self.cleaned_data[name] for name in ("name", "url", "headers")}
        try:
            offered = _offered_by(
                credentials.for_storage([tool | {"type": self.type}], self.draft)[0]
            )
        except (Refusal, ToolError) as error:
            return {}, f"{unlisted} {error}"
        return {o.name: choices.kinds_of(o.parameters.get("properties")) for o in offered}, ""

    def has_choices(self) -> bool:
        return any(name.startswith("use:") for name in self.fields)

    def discover(self, sealed: StoredTool) -> None:
        """Asks the server for its tools, and adds a choice for each."""
        try:
            for offered in _offered_by(sealed):
                self._add_choice(offered.name, offered.description)
        except ToolError as error:
            self.add_error("url", str(error))

    def tool(self) -> StoredTool:
        allowed: dict[str, Any] = {}
        for field, use in self.cleaned_data.items():
            if field.startswith("use:"):
                kept = self.rules.get(field[4:])
                rule = (kept if isinstance(kept, dict) else {}) | {"requiresApproval": use == "ask"}
                rules = self._rules_forms[field[4:]]
                allowed[field[4:]] = rules.applied_to(rule) if use in {"on", "ask"} else False
        typed = {name: self.cleaned_data[name] for name in ("name", "url", "headers")}
        return {**self.stored, "type": self.type, **typed, "allowedTools": allowed}


def _offered_by(sealed: StoredTool) -> list[mcp.Offered]:
    [server] = credentials.for_running([sealed])
    assert isinstance(server, McpServer)
    return async_to_sync(mcp.offered_by)(server)


FORMS: dict[str, type[ToolForm]] = {form.type: form for form in (SearchForm, ClientForm, McpForm)}
