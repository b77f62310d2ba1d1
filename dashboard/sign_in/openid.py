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
from dashboard.sign_in.models import SignInRules
from dashboard.web.pages import absolute_url

logger = logging.getLogger(__name__)

Claims = dict[str, Any]
ACTOR = "Single sign-on"
_LEEWAY_SECONDS = 30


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
            raise Forbidden("The provider names another issuer than GREENROOM_OIDC_ISSUER.")
        for name in ("token_endpoint", "jwks_uri", "userinfo_endpoint"):
            check_url(found.get(name) or issuer)
        yield client
    except (AuthlibBaseError, JoseError) as error:
        cause = str(error.error or "").replace("_", " ")[:40]
        logger.warning("A single sign-on was refused (%s)", type(error).__name__)
        raise Forbidden(f"The provider's answer was not accepted ({cause}). Try again.") from None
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
        wanted = {"email", *[rules.groups_claim] * any(rules.groups.values())}
        if wanted - claims.keys() and "userinfo_endpoint" in client.load_server_metadata():
            more = dict(client.userinfo(token=token))
            # An address is only as verified as the same source says.
            if more.get("sub") == claims["sub"]:
                vouched = claims if "email" in claims else more
                claims = more | claims | {"email_verified": vouched.get("email_verified")}
        return claims


def _role_by_group(claims: Claims, rules: SignInRules) -> str:
    given = claims.get(rules.groups_claim)
    groups = set(map(str, given if isinstance(given, list) else [given] if given else []))
    return next((role for role in Role.values if groups & set(rules.groups.get(role, []))), "")


def _verified_email(claims: Claims) -> str:
    # Microsoft's name for it is xms_edov.
    verified = any(claims.get(name) in (True, "true") for name in ("email_verified", "xms_edov"))
    email = claims.get("email")
    # Lowering another script's letter could make it a member's address.
    if not (verified and isinstance(email, str) and email.isascii()):
        raise Forbidden("The provider has not verified your email address.")
    return clean(email).strip().lower()


def member_for(claims: Claims, rules: SignInRules) -> Member:
    email, role = _verified_email(claims), _role_by_group(claims, rules)
    if rules.domains and email.rpartition("@")[2] not in rules.domains:
        raise Forbidden("Addresses at your domain cannot sign in here.")
    subject = clean(f"{claims['iss']} {claims['sub']}")
    member = (
        Member.objects.filter(subject=subject).first() or Member.objects.filter(email=email).first()
    )
    if member is None:
        member = _newcomer(email, str(claims.get("name") or ""), role, rules)
    elif not member.is_active:
        raise Forbidden("Your membership has been deactivated.")
    elif member.subject.startswith(f"{claims['iss']} ") and member.subject != subject:
        raise Forbidden("This address belongs to a member with another account at the provider.")
    elif role or (member.role_from_group and any(rules.groups.values())):
        # Someone who is turned away may have a password or a session, so they lose their role too.
        with suppress(Conflict):  # The last admin stays one, until there is another.
            due = role or rules.default_role or Role.VIEWER
            membership.change(member, role=due, is_active=True, actor=ACTOR)
            member.role_from_group = False
        if not (role or rules.default_role):
            raise Forbidden("You are no longer in a group that may sign in here.")
    member.subject, member.role_from_group = subject, bool(role) or member.role_from_group
    member.save(update_fields=["subject", "role_from_group"])
    return member


@transaction.atomic
def _newcomer(email: str, name: str, by_group: str, rules: SignInRules) -> Member:
    invited = invitations.pending().filter(email=membership.check_new_email(email))
    if not (
        role := by_group or invited.values_list("role", flat=True).first() or rules.default_role
    ):
        raise Forbidden(f"{email} is not a member here. Ask an admin to invite you.")
    member = Member(email=email, name=clean(name)[:100], role=role)
    member.set_unusable_password()
    member.save()
    invited.delete()
    log.record(ACTOR, log.Action.MEMBER_ADDED, f"{email} as {role}")
    return member
