"""Codes from an authenticator app, and recovery codes for when it is lost."""

import secrets
import time
import unicodedata
from datetime import timedelta

import pyotp
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from dashboard.audit import log
from dashboard.members import Member
from dashboard.sign_in import sessions
from dashboard.sign_in.models import SecondFactor, SignInRules
from dashboard.storage.encryption import UnreadableSecret, digest, seal, unseal

MOST_MISSES = 5
PAUSE = timedelta(minutes=15)
WRONG = "That code is wrong, or has been used."
_STEP_SECONDS = 30


def is_on(member: Member) -> bool:
    return SecondFactor.objects.filter(member=member).exists()


def is_owed(member: Member, method: str) -> bool:
    """Whether a session that began in this way must set one up before it does anything else."""
    return (
        method == sessions.PASSWORD
        and SignInRules.current().requires_second_factor
        and not is_on(member)
    )


def _plain(code: str) -> str:
    """Keyboards in other scripts have their own digits."""
    typed = filter(str.isalnum, unicodedata.normalize("NFKC", code).lower())
    return "".join(str(unicodedata.decimal(each, each)) for each in typed)


def step_of(secret: str, code: str) -> int:
    """0 for a wrong code. A phone's clock may be a step out."""
    now, app = int(time.time()) // _STEP_SECONDS, pyotp.TOTP(secret)
    steps = (now + 1, now, now - 1)
    return next((n for n in steps if constant_time_compare(app.generate_otp(n), _plain(code))), 0)


@transaction.atomic
def turn_on(member: Member, secret: str, step: int) -> list[str]:
    """Returns the recovery codes, which are only kept as hashes."""
    codes = [secrets.token_bytes(10).hex("-", 2) for _ in range(10)]
    hashes = [digest(_plain(code)) for code in codes]
    fields = {"sealed_secret": seal(secret), "last_step": step, "recovery_hashes": hashes}
    SecondFactor.objects.update_or_create(member=member, defaults=fields)
    log.record(
        member.email, log.Action.MEMBER_CHANGED, f"set up the second factor of {member.email}"
    )
    return codes


@transaction.atomic
def remove(member: Member, *, actor: str) -> None:
    if SecondFactor.objects.filter(member=member).delete()[0]:
        log.record(actor, log.Action.MEMBER_CHANGED, f"removed the second factor of {member.email}")
        # Otherwise whoever has the lost phone could set up the next one in a session on it.
        if actor != member.email and is_owed(member, sessions.PASSWORD):
            sessions.end(sessions.of_any([member], sessions.PASSWORD))


@transaction.atomic
def objection(member: Member, code: str) -> str:
    """Spends a right code, and counts a wrong one. Empty if it was right."""
    factor, now = (
        SecondFactor.objects.select_for_update().filter(member=member).first(),
        timezone.now(),
    )
    if factor is None:
        return WRONG
    if factor.missed_at and factor.missed_at <= now - PAUSE:
        factor.misses = 0
    if factor.misses >= MOST_MISSES:
        return "There were too many wrong codes. Try again in 15 minutes."
    try:
        step = step_of(unseal(factor.sealed_secret), code)
    except UnreadableSecret:
        step = 0  # A recovery code still works.
    left = [each for each in factor.recovery_hashes if each != digest(_plain(code))]
    if right := step > factor.last_step or left != factor.recovery_hashes:
        factor.last_step, factor.recovery_hashes, factor.misses = (
            max(step, factor.last_step),
            left,
            0,
        )
    else:
        factor.misses, factor.missed_at = factor.misses + 1, now
    factor.save()
    return "" if right else WRONG
