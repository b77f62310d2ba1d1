from django import forms

from agents.websites.models import Refresh


class RefreshForm(forms.Form):
    refresh = forms.ChoiceField(
        label="Read it again",
        choices=Refresh.choices,
        initial=Refresh.WEEKLY,
        widget=forms.RadioSelect,
    )


class WebsiteForm(RefreshForm):
    field_order = ["address"]

    address = forms.CharField(
        max_length=512,
        help_text="The pages under this address are read, and the PDFs they link to. "
        "A sitemap's address works too.",
        widget=forms.URLInput({"placeholder": "https://example.com/help/", "autofocus": True}),
    )
