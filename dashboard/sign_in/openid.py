"""Single sign-on by OpenID Connect: the exchange with the provider, and whom it lets in."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from dashboard.accounts import invitations, membership
from dashboard.audit import log
from dashboard.errors import Conflict, Forbidden, NotFound
from dashboard.language.text import clean
from dashboard.members import Member
from dashboard.outbound.addresses import check_url
from dashboard.roles import Role
from dashboard.sign_in import identity
from dashboard.sign_in.identity import Claims
from dashboard.sign_in.models import SignInRules
from dashboard.web.pages import absolute_url

logger = logging.getLogger(__name__)

ACTOR = "Single sign-on"
_LEEWAY_SECONDS = 30
_CHECK_THE_CLIENT = (
    "An admin must check GREENROOM_OIDC_CLIENT_ID and GREENROOM_OIDC_CLIENT_SECRET, "
    "which may have expired."
)
_REMEDIES = {
    "invalid client": _CHECK_THE_CLIENT,
    "unauthorized client": _CHECK_THE_CLIENT,
    "invalid scope": "An admin must remove what the provider lacks from GREENROOM_OIDC_SCOPES.",
    "access denied": "Try again, or ask an admin to assign you to this app at the provider.",
}


def callback_url(request: HttpRequest) -> str:
    return absolute_url(request, reverse("oidc_callback"))


@contextmanager
def _provider() -> Iterator[Any]:
    # Loaded at first use, since most installations never do.
    from authlib.common.errors import AuthlibBaseError
    from authlib.integrations.django_client import OAuth
    from joserfc.errors import JoseError

    if not (issuer := settings.OIDC_ISSUER.rstrip("/")):
        raise NotFound("Single sign-on is not set up here.")
    try:
        client = OAuth().register(
            "oidc",
            client_id=settings.OIDC_CLIENT_ID,
            client_secret=settings.OIDC_CLIENT_SECRET,
            server_metadata_url=f"{check_url(issuer)}/.well-known/openid-configuration",
            client_kwargs={
                "scope": settings.OIDC_SCOPES,
                "code_challenge_method": "S256",
                "default_timeout": 10,
            },
        )
        found = client.load_server_metadata()
        if str(found.get("issuer")).rstrip("/") != issuer:
            raise Forbidden(
                "The provider names another issuer than GREENROOM_OIDC_ISSUER. An admin must set "
                f"it to {clean(str(found.get('issuer')))[:200]}"
            )
        for name in ("token_endpoint", "jwks_uri", "userinfo_endpoint"):
            check_url(found.get(name) or issuer)
        yield client
    except (AuthlibBaseError, JoseError) as error:
        cause = str(error.error or "").replace("_", " ")[:40]
        logger.warning("A single sign-on was refused (%s)", type(error).__name__)
        remedy = _REMEDIES.get(cause, "Try again.")
        raise Forbidden(f"The provider's answer was not accepted ({cause}). {remedy}") from None
    except (OSError, ValueError, RuntimeError) as error:
        logger.warning("The single sign-on provider failed (%s)", type(error).__name__)
        raise Conflict(
            "The single sign-on provider could not be used. Try again shortly."
        ) from None


def send_to_provider(request: HttpRequest) -> HttpResponse:
    with _provider() as client:
        response: HttpResponse = client.authorize_redirect(request, callback_url(request))
        return response


def claims_from(request: HttpRequest, rules: SignInRules) -> Claims:
    with _provider() as client:
        expected = {"iss": client.load_server_metadata()["issuer"], "aud": settings.OIDC_CLIENT_ID}
        options = {name: {"essential": True, "values": [value]} for name, value in expected.items()}
        token = client.authorize_access_token(
            request, claims_options=options, leeway=_LEEWAY_SECONDS
        )
        if not (claims := dict(token.get("userinfo") or {})):
            raise Forbidden("The provider sent no ID token.")
        is_complete = identity.is_complete(claims, rules.groups_claim if rules.uses_groups else "")
        if is_complete or "userinfo_endpoint" not in client.load_server_metadata():
            return claims
        return identity.completed(claims, dict(client.userinfo(token=token)))


def role_by_group(claims: Claims, rules: SignInRules) -> str:
    groups = set(identity.groups(claims, rules.groups_claim) or [])
    return next((role for role in Role.values if groups & set(rules.groups.get(role, []))), "")


def member_for(claims: Claims, rules: SignInRules) -> Member:
    email, role = identity.verified_email(claims), role_by_group(claims, rules)
    identity.check_domain(claims, email, rules.domains)
    subjects = identity.subjects(claims)
    member = (
        Member.objects.filter(subject__in=subjects).first()
        or Member.objects.filter(email=email).first()
    )
    if member is None:
        member = _newcomer(email, claims, role, rules)
    elif not member.is_active:
        raise Forbidden("Your membership has been deactivated.")
    elif member.subject.startswith(f"{claims['iss']} ") and member.subject not in subjects:
        raise Forbidden(
            "This address belongs to a member with another account at the provider. If that member "
            "is you, ask an admin to choose “Unlink their account” under Settings, Members."
        )
    elif role or (member.role_from_group and rules.uses_groups):
        _follow_groups(member, claims, role, rules)
    member.subject, member.role_from_group = subjects[0], bool(role) or member.role_from_group
    member.save(update_fields=["subject", "role_from_group"])
    return member


def _refusal_for_groups(message: str, claims: Claims, rules: SignInRules) -> Forbidden:
    why = identity.why_no_groups(claims, rules.groups_claim) if rules.uses_groups else ""
    return Forbidden(f"{message} {why}".strip())


def _require_known_groups(claims: Claims, rules: SignInRules) -> None:
    """Groups that were left out say nothing about a role, so none is given or taken away."""
    if rules.uses_groups and identity.has_too_many_groups(claims, rules.groups_claim):
        raise _refusal_for_groups("Your role could not be worked out.", claims, rules)


def _follow_groups(member: Member, claims: Claims, role: str, rules: SignInRules) -> None:
    _require_known_groups(claims, rules)
    # Someone who is turned away may have a password or a session, so they lose their role too.
    with suppress(Conflict):  # The last admin stays one, until there is another.
        due = role or rules.default_role or Role.VIEWER
        membership.change(member, role=due, is_active=True, actor=ACTOR)
        member.role_from_group = False
    if not (role or rules.default_role):
        message = "You are no longer in a group that may sign in here."
        raise _refusal_for_groups(message, claims, rules)


@transaction.atomic
def unlink(member: Member, *, actor: str) -> None:
    """The next account at the provider that has the member's verified address becomes theirs."""
    Member.objects.filter(pk=member.pk).update(subject="")
    what = f"unlinked {member.email} from their account at the provider"
    log.record(actor, log.Action.MEMBER_CHANGED, what)


@transaction.atomic
def _newcomer(email: str, claims: Claims, by_group: str, rules: SignInRules) -> Member:
    invited = invitations.pending().filter(email=membership.check_new_email(email))
    if not (role := by_group or invited.values_list("role", flat=True).first() or ""):
        _require_known_groups(claims, rules)
        role = rules.default_role
    if not role:
        message = f"{email} is not a member here. Ask an admin to invite you."
        raise _refusal_for_groups(message, claims, rules)
    member = Member(email=email, name=clean(str(claims.get("name") or ""))[:100], role=role)
    member.set_unusable_password()
    member.save()
    invited.delete()
    log.record(ACTOR, log.Action.MEMBER_ADDED, f"{email} as {role}")
    return member
