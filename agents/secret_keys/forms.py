from django import forms

from agents.models import Agent


class SecretKeyForm(forms.Form):
    name = forms.CharField(max_length=128, widget=forms.TextInput({"autofocus": True}))
    agents = forms.ModelMultipleChoiceField(
        Agent.objects.order_by("name"),
        label="Limit it to",
        required=False,
        help_text="With none ticked, it works for every agent.",
        widget=forms.CheckboxSelectMultiple,
    )

    def values(self) -> tuple[str, list[str]]:
        return self.cleaned_data["name"], [str(agent.pk) for agent in self.cleaned_data["agents"]]


class LimitedKeyForm(SecretKeyForm):
    """For a key that is limited to some agents. Only its own box lifts the limit."""

    agents = forms.ModelMultipleChoiceField(
        Agent.objects.order_by("name"),
        label="Limit it to",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    every_agent = forms.BooleanField(
        label="Open it to every agent",
        required=False,
        help_text="Its tokens then work for all agents, future ones too.",
    )

    def deleted_agents(self) -> list[str]:
        existing = {str(pk) for pk in Agent.objects.values_list("pk", flat=True)}
        return [pk for pk in self.initial["agents"] if pk not in existing]

    def clean(self) -> None:
        chosen = self.cleaned_data.get("agents") or self.cleaned_data["every_agent"]
        if not (chosen or self.errors or self.deleted_agents()):
            self.add_error("agents", "Tick an agent, or open the key to every agent.")

    def values(self) -> tuple[str, list[str]]:
        name, ticked = super().values()
        return name, [] if self.cleaned_data["every_agent"] else [*ticked, *self.deleted_agents()]
