from axes.utils import reset as lift_lockout
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import QuerySet

from dashboard.accounts.models import Invitation, Member
from dashboard.accounts.roles import Role
from dashboard.audit import log
from dashboard.errors import Invalid, NotFound


def admins() -> QuerySet[Member]:
    return Member.objects.filter(role=Role.ADMIN, is_active=True)


def check_new_email(email: str) -> str:
    email = email.strip().lower()
    try:
        validate_email(email)
    except ValidationError:
        raise Invalid.field("email", message="Enter a valid email address.") from None
    if Member.objects.filter(email=email).exists():
        raise Invalid.field("email", message="A member with this address already exists.")
    return email


@transaction.atomic
def add(email: str, role: str, password: str, *, actor: str, name: str = "") -> Member:
    member = Member(email=check_new_email(email), name=name, role=role)
    _set_password(member, password)
    spent = [member.email, ""] if role == Role.ADMIN else [member.email]
    Invitation.objects.filter(email__in=spent).delete()
    log.record(actor, log.Action.MEMBER_ADDED, f"{member.email} as {role}")
    return member


def reset_password(email: str, password: str, *, actor: str) -> None:
    member = Member.objects.filter(email=email.strip().lower()).first()
    if member is None:
        raise NotFound(f"No member has the address {email}. `greenroom create-user` adds one.")
    _set_password(member, password)
    lift_lockout(username=member.email)
    log.record(actor, log.Action.PASSWORD_RESET, member.email)


def _set_password(member: Member, password: str) -> None:
    try:
        validate_password(password, member)
    except ValidationError as error:
        raise Invalid.field("password", message=" ".join(error.messages)) from None
    member.set_password(password)
    member.save()
