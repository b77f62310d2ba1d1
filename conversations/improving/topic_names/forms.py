from django import forms


class NameForm(forms.Form):
    name = forms.CharField(
        max_length=80,
        widget=forms.TextInput({"autofocus": True}),
        help_text="A name that you type stays, whoever is erased. Keep personal details out of it.",
    )
