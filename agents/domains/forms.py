from django import forms


class DomainForm(forms.Form):
    domain = forms.CharField(
        label="Add a domain", widget=forms.TextInput({"placeholder": "*.example.com"})
    )
