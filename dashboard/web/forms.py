from typing import Any

from django import forms
from django.forms.renderers import DjangoTemplates

from dashboard.outbound.addresses import check_url

LARGE = 100


class _BoundField(forms.BoundField):
    def build_widget_attrs(self, attrs: Any, widget: forms.Widget | None = None) -> Any:
        widget = widget or self.field.widget
        takes_words = isinstance(widget, forms.TextInput | forms.Textarea | forms.SearchInput)
        direction = {"dir": "auto"} if takes_words and "dir" not in widget.attrs else {}
        return direction | super().build_widget_attrs(attrs, widget)


class Renderer(DjangoTemplates):
    """Every form's text boxes run in the direction of what is typed into them."""

    bound_field_class = _BoundField


class KeyField(forms.RegexField):
    """Someone else's API key."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("help_text", "Stored encrypted, and never shown again.")
        widget = forms.PasswordInput({"autocomplete": "off"}, render_value=True)
        super().__init__(r"\A[!-~]{1,2000}\Z", strip=True, widget=widget, **options)


class AddressField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=512, **options)

    def clean(self, value: Any) -> str:
        address = super().clean(value)
        try:
            return check_url(address) if address else ""
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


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
