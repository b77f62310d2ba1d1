from typing import Any

from django import forms

LARGE = 100


def confirmation_for(data: Any, count: int) -> forms.Form:
    """A step that destroys many things asks for a word to be typed."""
    return TypedConfirmation(data, expected="delete") if count >= LARGE else forms.Form(data)


class TypedConfirmation(forms.Form):
    """Guards a large, destructive step."""

    confirmation = forms.CharField(
        widget=forms.TextInput({"autocomplete": "off", "autofocus": True})
    )

    def __init__(self, data: Any, *, expected: str) -> None:
        super().__init__(data)
        self.expected = expected
        self.fields["confirmation"].label = f"Type “{expected}” to confirm"

    def clean_confirmation(self) -> str:
        if self.cleaned_data["confirmation"].casefold().split() != self.expected.casefold().split():
            raise forms.ValidationError(f"That is not “{self.expected}”.")
        return self.expected
