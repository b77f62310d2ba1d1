from django import forms

from dashboard.access.models import Acl


class ApiKeyForm(forms.Form):
    name = forms.CharField(
        max_length=128,
        help_text="Where it will be used, such as “Shop website”.",
        widget=forms.TextInput({"autofocus": True}),
    )
    acl = forms.MultipleChoiceField(
        label="What it may do",
        choices=Acl.choices,
        initial=[Acl.SEARCH],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one."},
    )
