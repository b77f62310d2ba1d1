from django import forms

from conversations.channels.voice.assemblyai_engine import ADDRESS
from dashboard.web.forms import AddressField, KeyField


class AccountForm(forms.Form):
    key = KeyField(label="API key")
    base_url = AddressField(label="Address", initial=ADDRESS)
