from django import forms

from conversations.records.exports.models import Format


class ExportForm(forms.Form):
    format = forms.ChoiceField(choices=Format.choices, initial=Format.CSV, widget=forms.RadioSelect)
