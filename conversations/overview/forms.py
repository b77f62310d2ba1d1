from django import forms


class HelpCentreForm(forms.Form):
    address = forms.CharField(
        label="Help centre's address",
        max_length=512,
        widget=forms.URLInput({"placeholder": "https://help.example.com"}),
    )
