from collections.abc import Iterable

from django import forms

from agents.releases.models import Trial
from agents.releases.publishing import EVERYONE, LONGEST_NOTE

SHARES = (5, 10, 25, 50, 75)


def _choices(shares: Iterable[int]) -> list[tuple[int, str]]:
    trials = [(n, f"A trial on {n}% of conversations") for n in sorted(shares)]
    return [(EVERYONE, "Everyone"), *trials]


class PublishForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    share = forms.TypedChoiceField(
        label="Who gets it",
        choices=_choices(SHARES),
        coerce=int,
        required=False,
        help_text="A trial is compared with the live version, and rolled back if it is clearly worse.",
    )
    note = forms.CharField(
        max_length=LONGEST_NOTE,
        required=False,
        help_text="Optional. What changed and why, for the version history.",
    )

    def continue_trial(self, trial: Trial) -> None:
        """For a draft that is on trial, which keeps its share unless another is chosen."""
        field = self.fields["share"]
        assert isinstance(field, forms.ChoiceField)
        field.choices, self.initial["share"] = _choices({*SHARES, trial.share}), trial.share

    def clean_share(self) -> int:
        return int(self.cleaned_data["share"] or self.initial.get("share", EVERYONE))
