from functools import cached_property
from typing import Any

from django import forms

from agents.config import options
from agents.config.fields import field_for
from agents.drafts.editing import AgentChanges
from agents.drafts.starters import STARTERS
from agents.knowledge.models import Index
from agents.models import Agent
from agents.providers.models import Provider
from dashboard.validation import validate


def _search_of(index: Index) -> dict[str, Any]:
    return {
        "type": "algolia_search_index",
        "name": f"search_{index}"[:32],
        "searchFirst": True,
        "indices": [{"index": index.name, "description": "What this agent answers from."}],
    }


class NewAgentForm(forms.Form):
    name = forms.CharField(
        max_length=128, widget=forms.TextInput({"autofocus": True, "placeholder": "Help desk"})
    )
    template = forms.ChoiceField(
        label="Start from",
        choices=[(key, starter.label) for key, starter in STARTERS.items()],
        initial="support",
        widget=forms.RadioSelect,
    )
    provider = forms.ModelChoiceField(
        Provider.objects.all(), empty_label=None, help_text="You can change it later."
    )
    knowledge = forms.ModelChoiceField(
        Index.objects.all(),
        required=False,
        empty_label="None for now",
        help_text="The agent searches it for every question, and cites what it uses.",
    )

    def changes(self) -> AgentChanges:
        data = self.cleaned_data
        starter, index = STARTERS[data["template"]], data["knowledge"]
        return validate(
            AgentChanges,
            {
                "name": data["name"],
                "templateType": data["template"],
                "instructions": starter.without_examples if index else starter.instructions,
                "tools": [_search_of(index)] if index else [],
                "providerId": str(data["provider"].pk),
                "model": "" if data["provider"].built_in else data["provider"].default_model,
            },
        )


class DraftForm(forms.Form):
    """Every section of the editor. It reads the text; `drafts.update` judges it, as for the API."""

    revision = forms.IntegerField(widget=forms.HiddenInput)
    instructions = forms.CharField(
        required=False,
        strip=False,
        help_text="Who the agent is, what it knows, and how it should answer.",
        widget=forms.Textarea({"rows": 10, "class": "prose"}),
    )
    systemPrompt = forms.CharField(
        label="System prompt",
        required=False,
        strip=False,
        help_text="Most agents need none. It goes before the instructions: use it for rules "
        "that rarely change, such as legal wording.",
        widget=forms.Textarea({"rows": 3}),
    )
    name = forms.CharField(max_length=128)
    description = forms.CharField(
        required=False, help_text="For your team. The model does not see it."
    )
    provider = forms.ModelChoiceField(
        Provider.objects.all(), required=False, empty_label="Choose a provider"
    )
    model = forms.CharField(
        required=False,
        help_text="Pick one from the list, or type any name that the provider knows.",
        widget=forms.TextInput({"list": "model-choices", "autocomplete": "off"}),
    )

    def __init__(self, data: Any, agent: Agent) -> None:
        self.agent = agent
        config = agent.options
        initial = {
            "revision": agent.revision,
            "instructions": agent.instructions,
            "systemPrompt": agent.system_prompt,
            "name": agent.name,
            "description": agent.description,
            "provider": agent.provider_id,
            "model": agent.model,
        }
        for name, option in options.OPTIONS.items():
            value = option.value(config)
            initial[name] = None if option.is_blank(value) else value
        super().__init__(data, initial=initial)
        self.fields.update({name: field_for(option) for name, option in options.OPTIONS.items()})
        for name, option in options.OPTIONS.items():
            if option.hint("kind") == "provider":
                self.fields[name] = self._provider_field(option, initial[name])
        self.fields["config-suggestions-model"].widget.attrs["list"] = "model-choices"
        # The fields stand outside the form's element, so that a section may hold other forms.
        for field in self.fields.values():
            field.widget.attrs["form"] = "draft"

    @cached_property
    def _providers(self) -> dict[str, str]:
        return {str(each.pk): each.name for each in Provider.objects.all()}

    def _provider_field(self, option: options.Option, chosen: Any) -> forms.Field:
        choices = {"": option.hint("blank"), **self._providers}
        choices.setdefault(chosen or "", "One that is not here")
        return forms.TypedChoiceField(
            label=option.info.title, choices=[*choices.items()], empty_value=None, required=False
        )

    @property
    def config(self) -> dict[str, forms.BoundField]:
        """The options' fields under names that a template can spell."""
        return {"_".join(option.attributes): self[name] for name, option in options.OPTIONS.items()}

    def changes(self) -> AgentChanges:
        data = {k: v for k, v in self.cleaned_data.items() if k not in options.OPTIONS}
        provider = str(data["provider"].pk) if data["provider"] else None
        return validate(AgentChanges, {**data, "providerId": provider, "config": self._patch()})

    def _patch(self) -> dict[str, Any]:
        """Only what was changed, so that the stored config stays as short as its author made it."""
        changed = [options.OPTIONS[name] for name in self.changed_data if name in options.OPTIONS]
        patch: dict[str, Any] = {}
        for name, option in options.OPTIONS.items():
            # Setting a limit's number would turn it on, so its switch is written along with it.
            beside_a_change = any(other.path[:-1] == option.path[:-1] for other in changed)
            if option in changed or (option.path[-1] == "enabled" and beside_a_change):
                level = patch
                for key in option.path[:-1]:
                    level = level.setdefault(key, {})
                level[option.path[-1]] = self.cleaned_data[name]
        return patch
