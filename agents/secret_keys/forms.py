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
