from django import forms


class PublishForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    note = forms.CharField(
        max_length=500,
        required=False,
        help_text="Optional. What changed and why, for the version history.",
    )
