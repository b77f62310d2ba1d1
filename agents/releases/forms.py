from django import forms

SHARES = (5, 10, 25, 50, 75)


class PublishForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    share = forms.TypedChoiceField(
        label="Who gets it",
        choices=[(100, "Everyone"), *((n, f"A trial on {n}% of conversations") for n in SHARES)],
        coerce=int,
        required=False,
        help_text="A trial is compared with the live version, and rolled back if it is clearly worse.",
    )
    note = forms.CharField(
        max_length=500,
        required=False,
        help_text="Optional. What changed and why, for the version history.",
    )

    def clean_share(self) -> int:
        return int(self.cleaned_data["share"] or 100)
