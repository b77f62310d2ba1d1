from typing import Any

from django import forms

from agents.providers.credentials import ProviderInput
from agents.providers.kinds import AZURE_API_VERSION, SERVICES, Kind
from agents.providers.models import Provider
from dashboard.validation import validate
from dashboard.web.forms import DecimalField, WholeNumberField


class ProviderForm(forms.Form):
    """Fields are named as the API names them, and checked by the same code."""

    name = forms.CharField(max_length=128)
    apiKey = forms.CharField(
        label="API key",
        required=False,
        widget=forms.PasswordInput({"autocomplete": "off", "autofocus": True}, render_value=True),
        help_text="Stored encrypted, and never shown again.",
    )
    baseUrl = forms.CharField(
        label="Address", required=False, help_text="Leave it empty unless you use a gateway."
    )
    azureEndpoint = forms.CharField(
        label="Endpoint", required=False, help_text="Such as https://NAME.openai.azure.com."
    )
    azureDeployment = forms.CharField(label="Deployment", required=False)
    apiVersion = forms.CharField(
        label="API version", required=False, help_text=f"Default: {AZURE_API_VERSION}."
    )
    defaultModel = forms.CharField(
        label="Default model",
        required=False,
        help_text="Optional. A draft that names no model uses it. Published versions keep theirs.",
    )
    contextWindow = WholeNumberField(
        label="Context window, in tokens",
        required=False,
        help_text="Optional. The oldest messages are left out to fit it. "
        "Left empty, it is learned from the server.",
    )

    def __init__(self, data: Any, provider: Provider) -> None:
        initial = {
            "name": provider.name,
            "baseUrl": provider.base_url,
            "azureEndpoint": provider.base_url,
            "azureDeployment": provider.deployment,
            "apiVersion": provider.api_version,
            "defaultModel": provider.default_model,
            "contextWindow": provider.context_window,
        }
        super().__init__(data, initial=initial)
        address = self.fields["baseUrl"]
        address.widget.attrs["placeholder"] = SERVICES[provider.kind].address
        if provider.kind == Kind.COMPATIBLE:
            address.help_text = "The API's address. It usually ends in /v1."
            self.fields["apiKey"].help_text = "Leave it empty if the server needs none."
        elif not provider.context_window:
            del self.fields["contextWindow"]
        if provider.sealed_key:
            self.fields["apiKey"].help_text = f"Leave it empty to keep {provider.key_hint}."
        azure_only = ["azureEndpoint", "azureDeployment", "apiVersion"]
        for unused in ["baseUrl", "defaultModel"] if provider.kind == Kind.AZURE else azure_only:
            del self.fields[unused]

    def provider_input(self) -> ProviderInput:
        return validate(ProviderInput, self.cleaned_data)


class PriceForm(forms.Form):
    model = forms.CharField(max_length=200, required=False)
    input = DecimalField(min_value=0, max_digits=10, decimal_places=6)
    output = DecimalField(min_value=0, max_digits=10, decimal_places=6)
    cached = DecimalField(
        label="Cached input", min_value=0, max_digits=10, decimal_places=6, required=False
    )

    def clean(self) -> None:
        if self.cleaned_data.get("model") != "":
            return
        # To empty the name of a stored row, and change none of its prices, is to remove the row.
        if any(
            self.cleaned_data.get(name) not in (None, field.to_python(self.initial.get(name)))
            for name, field in self.fields.items()
            if name != "model"
        ):
            self.add_error("model", "Name the model that this price is for.")
        else:
            self.errors.clear()

    def row(self) -> list[str]:
        """As a provider stores it."""
        values = (self.cleaned_data[name] for name in self.fields)
        return [str(value) for value in values if value is not None]


class _Prices(forms.BaseFormSet):  # type: ignore[type-arg]
    def clean(self) -> None:
        priced = set()
        for form in self.forms:
            if (model := form.cleaned_data.get("model")) and model in priced:
                form.add_error("model", "This model has a price above. Keep one of the two.")
            priced.add(model)


PriceFormSet = forms.formset_factory(PriceForm, formset=_Prices, extra=1, max_num=100)
