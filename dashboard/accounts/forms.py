from django import forms
from django.contrib.auth.forms import AuthenticationForm

from dashboard.roles import Role


class SignInForm(AuthenticationForm):
    username = forms.EmailField(
        label="Email", widget=forms.EmailInput({"autofocus": True, "autocomplete": "username"})
    )
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "That email and password do not match.",
    }


class JoinForm(forms.Form):
    name = forms.CharField(label="Your name", max_length=100, required=False)
    email = forms.EmailField(max_length=254, widget=forms.EmailInput({"autocomplete": "username"}))
    password = forms.CharField(
        strip=False,
        help_text="At least 8 characters, and not a common password.",
        widget=forms.PasswordInput({"autocomplete": "new-password"}, render_value=True),
    )


class InviteForm(forms.Form):
    email = forms.EmailField(max_length=254, widget=forms.EmailInput({"autofocus": True}))
    role = forms.ChoiceField(choices=Role.choices, initial=Role.EDITOR, widget=forms.RadioSelect)


class MemberForm(forms.Form):
    role = forms.ChoiceField(choices=Role.choices, widget=forms.RadioSelect)
    is_active = forms.BooleanField(
        label="Can sign in",
        required=False,
        help_text="Untick it to deactivate them. They are signed out at once, and the chats "
        "that they had taken go back to Waiting. Their notes stay.",
    )
