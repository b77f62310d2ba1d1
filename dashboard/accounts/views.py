from typing import Any

from django.contrib import auth
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from dashboard.accounts import invitations, membership
from dashboard.accounts.forms import JoinForm, SignInForm
from dashboard.errors import Invalid
from dashboard.roles import Can, public, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal


class SignIn(LoginView):
    template_name = "accounts/login.html"
    authentication_form = SignInForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(has_admin=membership.admins().exists(), **kwargs)


sign_in = SignIn.as_view()
sign_out = public(LogoutView.as_view())


@public
def join(request: HttpRequest, token: str) -> HttpResponse:
    invitation = invitations.find(token)
    form = JoinForm(posted(request), initial={"email": invitation.email})
    form.fields["email"].disabled = bool(invitation.email)
    if form.is_valid():
        try:
            member = invitations.accept(token, **form.cleaned_data)
        except Invalid as refusal:
            show_refusal(form, refusal)
        else:
            auth.login(request, member, backend="django.contrib.auth.backends.ModelBackend")
            return done(request, reverse("overview"))
    return render_form(request, "accounts/join.html", form, invitation=invitation)


@requires(Can.SIGN_IN)
def account(request: PageRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, posted(request))
    form.fields["old_password"].widget.attrs.pop("autofocus")
    form.fields["new_password1"].help_text = JoinForm.base_fields["password"].help_text
    if form.is_valid():
        auth.update_session_auth_hash(request, form.save())
        return done(request, reverse("account"), "Your password is changed.")
    return render_form(request, "accounts/account.html", form)
