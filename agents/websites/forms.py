from django import forms

from agents.websites.models import Refresh


class RefreshForm(forms.Form):
    refresh = forms.ChoiceField(
        label="Read it again",
        choices=Refresh.choices,
        initial=Refresh.WEEKLY,
        widget=forms.RadioSelect,
    )


class ExclusionForm(forms.Form):
    excluded = forms.CharField(
        label="Paths to leave out",
        required=False,
        help_text="One on each line. Each also leaves out the pages under it, "
        "and * stands for any characters.",
        widget=forms.Textarea({"rows": 2, "placeholder": "/help/archive/"}),
    )

    def clean_excluded(self) -> list[str]:
        return str(self.cleaned_data["excluded"]).splitlines()


class WebsiteForm(RefreshForm, ExclusionForm):
    field_order = ["address", "stay", "excluded"]

    address = forms.CharField(
        max_length=512,
        help_text="The pages under this address are read, and the PDFs they link to. "
        "A help centre's section, a sitemap or a feed works too.",
        widget=forms.URLInput({"placeholder": "https://example.com/help/", "autofocus": True}),
    )
    stay = forms.BooleanField(
        label="If this is one article, read only that article",
        required=False,
        help_text="Otherwise the help centre or the documentation around it is read too.",
    )
