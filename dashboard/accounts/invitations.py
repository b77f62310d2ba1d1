import secrets
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from dashboard.accounts import membership
from dashboard.accounts.models import Invitation
from dashboard.audit import log
from dashboard.errors import NotFound
from dashboard.members import Member
from dashboard.roles import Role
from dashboard.storage.encryption import digest

LIFETIME = timedelta(days=7)


def _issue(email: str, role: str) -> str:
    token = secrets.token_urlsafe(24)
    Invitation.objects.create(
        token_hash=digest(token), email=email, role=role, expires_at=timezone.now() + LIFETIME
    )
    return reverse("join", args=[token])


def first_admin_path() -> str | None:
    """A new link that creates the first admin, unless there is one already."""
    return None if membership.admins().exists() else _issue("", Role.ADMIN)


@transaction.atomic
def invite(email: str, role: str, *, actor: str) -> str:
    """Returns the link's path. It replaces any earlier link for that address."""
    email = membership.check_new_email(email)
    Invitation.objects.filter(email=email).delete()
    log.record(actor, log.Action.MEMBER_INVITED, f"{email} as {role}")
    return _issue(email, role)


def withdraw(invitation: Invitation, *, actor: str) -> None:
    invitation.delete()
    log.record(actor, log.Action.MEMBER_CHANGED, f"withdrew the invitation of {invitation}")


def pending() -> QuerySet[Invitation]:
    return Invitation.objects.filter(expires_at__gt=timezone.now())


def find(token: str) -> Invitation:
    invitation = pending().filter(token_hash=digest(token)).first()
    if invitation is None:
        raise NotFound("This link has been used or has expired. Sign in, or ask for a new one.")
    return invitation


@transaction.atomic
def accept(token: str, *, email: str, name: str, password: str) -> Member:
    # Of two people who open one link, the second waits here and then finds it gone.
    list(Invitation.objects.select_for_update().filter(token_hash=digest(token)))
    invitation = find(token)
    email = invitation.email or email
    return membership.add(email, invitation.role, password, name=name, actor=email.lower())
