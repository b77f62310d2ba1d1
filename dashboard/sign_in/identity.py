"""What a provider's claims say about a person. Each provider says it in its own way."""

from typing import Any

from dashboard.errors import Forbidden
from dashboard.language.text import clean

Claims = dict[str, Any]

_GOOGLE = "https://accounts.google.com"
_GMAIL = {"gmail.com", "googlemail.com"}


def _is_from_entra(claims: Claims) -> bool:
    return bool(claims.get("tid") and claims.get("oid"))


def is_complete(claims: Claims, groups_claim: str) -> bool:
    """Whether an ID token leaves nothing to ask UserInfo. `groups_claim` is empty if unused."""
    if "email" not in claims:
        return False
    if _is_from_entra(claims):
        return True  # Its UserInfo has neither groups nor a word on verification.
    says_verified = claims.get("email_verified") is not None or "xms_edov" in claims
    return says_verified and not (groups_claim and groups(claims, groups_claim) is None)


def completed(claims: Claims, userinfo: Claims) -> Claims:
    """The ID token's word stands. A source vouches only for the address that it gives itself."""
    if userinfo.get("sub") != claims["sub"]:
        return claims
    merged = userinfo | claims
    sources = [each for each in (claims, userinfo) if each.get("email") == merged.get("email")]
    for name in ("email_verified", "xms_edov"):
        merged[name] = next((each[name] for each in sources if each.get(name) is not None), None)
    return merged


def verified_email(claims: Claims) -> str:
    email, said = claims.get("email"), [claims.get("email_verified"), claims.get("xms_edov")]
    if not (email and isinstance(email, str)):
        raise Forbidden(
            "The provider sent no email address. An admin must give your account one there, and "
            "keep email in GREENROOM_OIDC_SCOPES."
        )
    # Lowering another script's letter could make it a member's address.
    if not email.isascii():
        raise Forbidden("An address with letters outside ASCII cannot sign in here.")
    if any(str(each).lower() in {"true", "1"} for each in said):
        return clean(email).strip().lower()
    if not _is_from_entra(claims):
        remedy = (
            "Verify it there, or ask an admin to make the provider send email_verified as true "
            "(in Entra, the optional claim xms_edov)."
        )
    elif claims.get("xms_edov") is None:
        remedy = (
            "An admin must add the optional claims email and xms_edov to the ID token, under "
            "Token configuration in Entra's app registration."
        )
    else:
        remedy = "An admin must verify its domain in Entra, which sent xms_edov as false."
    raise Forbidden(f"The provider has not verified your email address. {remedy}")


def check_domain(claims: Claims, email: str, allowed: list[str]) -> None:
    if not allowed:
        return
    if (domain := email.rpartition("@")[2]) not in allowed:
        raise Forbidden(
            f"Addresses at your domain cannot sign in here: {domain} is not among the allowed "
            "email domains."
        )
    # Anyone can open a personal Google account on a company's address, and keep it after leaving.
    # Only an account that the company manages has `hd`.
    if not (managed_by := clean(str(claims.get("hd") or "")).lower()):
        if claims["iss"] == _GOOGLE and domain not in _GMAIL:
            raise Forbidden(
                f"This is a personal Google account. Sign in with the one that {domain} manages "
                "in Google Workspace."
            )
    elif managed_by not in allowed:
        raise Forbidden(
            f"Your Google account is managed by {managed_by}, which is not among the allowed "
            "email domains."
        )


def subjects(claims: Claims) -> list[str]:
    """The names under which this account may be stored, with the most lasting first.

    Entra's `sub` differs for each app registration, and its `oid` does not.
    """
    names = [f"oid {claims['oid']}"] if _is_from_entra(claims) else []
    return [clean(f"{claims['iss']} {name}") for name in (*names, claims["sub"])]


def _at(value: Any, path: str) -> Any:
    """A dot leads into an object, as in `realm_access.roles`, or is part of a name, as in a URL."""
    if not isinstance(value, dict):
        return None
    if path in value:
        return value[path]
    inner = (
        _at(each, path.removeprefix(f"{name}."))
        for name, each in value.items()
        if path.startswith(f"{name}.")
    )
    return next((each for each in inner if each is not None), None)


def groups(claims: Claims, claim: str) -> list[str] | None:
    """None if no such list was sent. Most providers send none for someone who is in no group."""
    given = _at(claims, claim)
    if given is None or isinstance(given, dict):
        return None
    return [clean(str(each)) for each in (given if isinstance(given, list) else [given])]


def has_too_many_groups(claims: Claims, claim: str) -> bool:
    """Past 200 groups, Entra sends a pointer to its own API in place of the list."""
    pointed_at = _at(claims.get("_claim_names"), claim) or claims.get("hasgroups")
    return bool(pointed_at) and groups(claims, claim) is None


def why_no_groups(claims: Claims, claim: str) -> str:
    """Tells an admin what to change. Empty if the groups were sent."""
    if groups(claims, claim) is not None:
        return ""
    if has_too_many_groups(claims, claim):
        return (
            "Entra left your groups out, because you are in more than 200. An admin must set the "
            "groups claim to “Groups assigned to the application”, under Token configuration in "
            "Entra's app registration."
        )
    if claim.startswith(("realm_access", "resource_access")):
        remedy = (
            "In Keycloak, turn on “Add to ID token” for the mapper in the client scope “roles”."
        )
    elif _is_from_entra(claims):
        remedy = "In Entra, add a groups claim under Token configuration."
    else:
        remedy = "Add the claim at the provider. Okta also needs groups in GREENROOM_OIDC_SCOPES."
    return (
        f"The provider sent no list named “{claim}”. Either you are in no group there, or an admin "
        f"must correct that name or have the list sent. {remedy}"
    )
