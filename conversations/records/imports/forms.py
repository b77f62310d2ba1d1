from django import forms

from agents.models import Agent


class ImportForm(forms.Form):
    agent = forms.ModelChoiceField(
        Agent.objects.order_by("name"), label="Into the agent", empty_label=None
    )
    file = forms.FileField(
        help_text="A JSON or JSON Lines export, from Greenroom or Agent Studio. At most 100 MB; "
        "`greenroom import-conversations` takes any size.",
    )
