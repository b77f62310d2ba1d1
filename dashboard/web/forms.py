import re
from typing import Any

from django import forms
from django.forms.renderers import DjangoTemplates

from dashboard.language.text import ungrouped
from dashboard.outbound.addresses import check_url

LARGE = 100
_BOUNDS: dict[str, Any] = {
    "min_value": "Use %(limit_value)s or more.",
    "max_value": "Use %(limit_value)s or less.",
}


class _BoundField(forms.BoundField):
    def as_widget(
        self, widget: forms.Widget | None = None, attrs: Any = None, only_initial: bool = False
    ) -> Any:
        # A browser drops the line breaks from a box of one line, and the API can store some.
        usual, value = self.field.widget, self.value()
        has_lines = isinstance(value, str) and re.search(r"[\r\n]", value)
        if widget is None and has_lines and isinstance(usual, forms.TextInput):
            widget = forms.Textarea({**usual.attrs, "rows": 3})
        return super().as_widget(widget, attrs, only_initial)

    def build_widget_attrs(self, attrs: Any, widget: forms.Widget | None = None) -> Any:
        widget = widget or self.field.widget
        takes_words = isinstance(widget, forms.TextInput | forms.Textarea | forms.SearchInput)
        direction = {"dir": "auto"} if takes_words and "dir" not in widget.attrs else {}
        return direction | super().build_widget_attrs(attrs, widget)


class Renderer(DjangoTemplates):
    """Every form's text boxes run in the direction of what is typed into them."""

    bound_field_class = _BoundField


class WholeNumberField(forms.IntegerField):
    """Reads a number as people write it, and as Greenroom prints it."""

    # A text box: a number box would send "1,5" as nothing, and so silently lift a limit.
    widget = forms.TextInput
    default_error_messages = _BOUNDS

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "numeric"}

    def to_python(self, value: Any) -> int | None:
        return super().to_python(ungrouped(value) if isinstance(value, str) else value)


class DecimalField(forms.DecimalField):
    """Also reads a dollar sign, and a comma for the point where it cannot mark thousands."""

    widget = forms.TextInput
    default_error_messages = {
        **_BOUNDS,
        "max_digits": "This has too many digits. Use at most %(max)s.",
        "max_decimal_places": "Use at most %(max)s digits after the point.",
        "max_whole_digits": "Use at most %(max)s digits before the point.",
    }

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal"}

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):
            value = ungrouped(value.strip().removeprefix("$")).replace(",", ".")
        return super().to_python(value)


class KeyField(forms.RegexField):
    """Someone else's API key."""

    default_error_messages = {
        "invalid": "A key has no spaces or special characters. Copy it again."
    }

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
