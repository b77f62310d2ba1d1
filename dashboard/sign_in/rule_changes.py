"""A change that could shut people out waits in the admin's session until a test sign-in passes."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from dashboard.audit import log
from dashboard.errors import Conflict, Forbidden
from dashboard.members import Member
from dashboard.roles import Can, Role
from dashboard.sign_in import identity, openid, sessions
from dashboard.sign_in.forms import RulesForm
from dashboard.sign_in.models import SignInRules
from dashboard.sign_in.watching import Access

_UNTESTED = "untested_rules"


def form_for(request: HttpRequest, data: Mapping[str, Any] | None) -> RulesForm:
    by_provider = sessions.method_of(request.session) == sessions.SINGLE_SIGN_ON
    return RulesForm(data, SignInRules.current(), came_by_provider=by_provider)


def hold(request: HttpRequest, form: RulesForm) -> None:
    request.session[_UNTESTED] = {name: form[name].data for name in form.fields}


def held(request: HttpRequest) -> RulesForm | None:
    data = request.session.get(_UNTESTED)
    form = form_for(request, data) if data else None
    return form if form and form.is_valid() else None


def discard(request: HttpRequest) -> None:
    request.session.pop(_UNTESTED, None)


def shut_out_by(rules: SignInRules) -> QuerySet[Member]:
    """The members whose addresses these rules would turn away from single sign-on."""
    outside = Member.objects.filter(is_active=True)
    for domain in rules.domains:
        outside = outside.exclude(email__endswith=f"@{domain}")
    return outside if rules.domains else outside.none()


@transaction.atomic
def enforce(request: HttpRequest, form: RulesForm, *, actor: str) -> None:
    """Saves the rules, and ends the sessions that they would not have let begin."""
    changed = form.changed_data
    if labels := [str(form[name].label).lower() for name in changed]:
        log.record(actor, log.Action.SIGN_IN_CHANGED, "; ".join(labels))
    form.save()
    ended = [] if form.rules.takes_passwords else sessions.by_password()
    if "domains" in changed:
        ended += sessions.of_any(shut_out_by(form.rules), sessions.SINGLE_SIGN_ON)
    if "requires_second_factor" in changed and form.rules.requires_second_factor:
        ended += sessions.of_any(Member.objects.filter(second_factor=None), sessions.PASSWORD)
    sessions.end(ended, but=request)
    discard(request)


def finish_test(request: HttpRequest) -> tuple[Member, str]:
    """Enforces the held rules if they let in an admin. Returns that admin, and what to tell them."""
    proposer, form = Access(sessions.handle_of(request), Can.ADMINISTER).member(), held(request)
    if not (proposer and form):
        raise Conflict("No change is waiting for a test.")
    rules = form.proposed()
    claims = openid.claims_from(request, rules)
    if rules.uses_groups and (why := identity.why_no_groups(claims, rules.groups_claim)):
        raise Forbidden(why)
    role, remark = openid.role_by_group(claims, rules), ""
    if rules.uses_groups and not role:
        theirs = ", ".join((identity.groups(claims, rules.groups_claim) or [])[:20]) or "none"
        remark = f" None of your groups is listed. The provider names them: {theirs}."
    with transaction.atomic():
        try:
            member = openid.member_for(claims, rules)
        except Forbidden as refusal:
            raise Forbidden(refusal.message + remark) from None
        # The last admin keeps their role against their groups, but only until there is another.
        follows_groups = rules.uses_groups and member.role_from_group
        if (role if follows_groups else member.role) != Role.ADMIN:
            raise Forbidden(f"With these rules, {member.email} would not be an admin.{remark}")
        enforce(request, form, actor=proposer.email)
    return member, f"The test passed for {member.email}, and the change is saved.{remark}"
