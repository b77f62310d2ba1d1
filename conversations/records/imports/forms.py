from django import forms

from agents.models import Agent


class ImportForm(forms.Form):
    agent = forms.ModelChoiceField(
        Agent.objects.order_by("name"), label="Into the agent", empty_label=None
    )
    file = forms.FileField(
        help_text="An export from Greenroom or Agent Studio, or a helpdesk's file. At most 100 MB. "
        "The command “greenroom import-conversations” takes any size.",
    )
    history = forms.BooleanField(
        label="History from a helpdesk",
        required=False,
        help_text="Tickets from Zendesk, Intercom, Chatwoot, Freshdesk or Help Scout, or a table "
        "with the columns Question and Answer. They feed topics and rehearsals, stay out of the "
        "figures, and are kept for the retention period from today. Private notes are left out.",
    )
