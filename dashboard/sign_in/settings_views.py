"""A member's own second factor and sessions, and the admins' rules."""

from typing import Any

import pyotp
import segno
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from dashboard.errors import Conflict
from dashboard.members import Member
from dashboard.roles import Can, requires
from dashboard.sign_in import openid, rule_changes, second_factor, sessions
from dashboard.sign_in.forms import CodeForm, NameForm
from dashboard.sign_in.models import SignInRules
from dashboard.storage.encryption import seal, unseal
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.SIGN_IN)
def security(request: PageRequest) -> HttpResponse:
    """For Your account."""
    context = {"sessions": sessions.of(request.user), "rules": SignInRules.current()}
    return render(request, "sign_in/_security.html", context)


@requires(Can.SIGN_IN)
@require_POST
def rename(request: PageRequest) -> HttpResponse:
    form = NameForm(request.POST)
    if not form.is_valid():
        raise Conflict("A name is at most 100 characters.")
    Member.objects.filter(pk=request.user.pk).update(name=form.cleaned_data["name"])
    return done(request, reverse("account"), "Your name is saved.")


@requires(Can.SIGN_IN)
@require_POST
def end_sessions(request: PageRequest) -> HttpResponse:
    """One of the member's others, or all of them."""
    named = request.POST.get("session")
    sessions.end([s for s in sessions.of(request.user) if named in {None, s.handle}], but=request)
    return done(request, reverse("account"), "Signed out there.")


@requires(Can.SIGN_IN)
def set_up(request: PageRequest) -> HttpResponse:
    if second_factor.is_on(request.user):
        return done(request, reverse("account"))
    secret = unseal(request.session.setdefault("new_factor", seal(pyotp.random_base32())))
    form = CodeForm(posted(request))
    if form.is_valid():
        if step := second_factor.step_of(secret, form.cleaned_data["code"]):
            codes = second_factor.turn_on(request.user, secret, step)
            del request.session["new_factor"]
            sessions.end(sessions.of(request.user), but=request)
            return render(request, "sign_in/recovery.html", {"codes": "\n".join(codes)})
        form.add_error("code", "That is not the code that the app shows now.")
    address = pyotp.TOTP(secret).provisioning_uri(request.user.email, issuer_name="Greenroom")
    picture = segno.make(address).svg_data_uri(scale=4, light="#fff")
    return render_form(request, "sign_in/set_up.html", form, secret=secret, picture=picture)


@requires(Can.SIGN_IN)
def turn_off(request: PageRequest) -> HttpResponse:
    form = CodeForm(posted(request))
    if form.is_valid():
        if not (objection := second_factor.objection(request.user, form.cleaned_data["code"])):
            second_factor.remove(request.user, actor=request.user.email)
            return done(request, reverse("account"), "Your second factor is removed.")
        form.add_error("code", objection)
    return render_form(request, "sign_in/turn_off.html", form)


@requires(Can.ADMINISTER)
@require_POST
def reset(request: PageRequest, pk: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=pk)
    if member == request.user:
        raise Conflict("Remove your own under Your account, with a code.")
    second_factor.remove(member, actor=request.user.email)
    return done(request, reverse("members"), f"{member} can sign in with a password alone.")


@requires(Can.ADMINISTER)
@require_POST
def unlink(request: PageRequest, pk: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=pk)
    openid.unlink(member, actor=request.user.email)
    return done(request, reverse("members"), f"{member} is matched by address at the next sign-in.")


@requires(Can.ADMINISTER)
def rules(request: PageRequest) -> HttpResponse:
    here = reverse("sign_in_rules")
    if "discard" in request.POST:
        rule_changes.discard(request)
        return done(request, here, "The change is discarded.")
    form = rule_changes.form_for(request, posted(request))
    if form.is_valid():
        if form.needs_test():
            rule_changes.hold(request, form)
            return done(request, here)
        rule_changes.enforce(request, form, actor=request.user.email)
        return done(request, here, "Saved.")
    context: dict[str, Any] = {
        "issuer": settings.OIDC_ISSUER,
        "callback": openid.callback_url(request),
    }
    if not form.is_bound and (held := rule_changes.held(request)):
        form, shut_out = held, rule_changes.shut_out_by(held.proposed())
        context |= {"is_held": True, "shut_out": shut_out.values_list("email", flat=True)}
    return render_form(request, "sign_in/rules.html", form, **context)
