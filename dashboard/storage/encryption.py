"""Secrets at rest. Every key here is derived from GREENROOM_SECRET_KEY."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

from dashboard.errors import Conflict

MASK = "••••"


class UnreadableSecret(Conflict):
    code = "UNREADABLE_SECRET"


def _secret_keys() -> list[str]:
    return [settings.SECRET_KEY, *settings.OLD_SECRET_KEYS]


def _cipher() -> MultiFernet:
    derived = (
        salted_hmac("greenroom.encryption", "secrets at rest", key, algorithm="sha256").digest()
        for key in _secret_keys()
    )
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key)) for key in derived])


def seal(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def unseal(sealed: str) -> str:
    try:
        return _cipher().decrypt(sealed).decode()
    except InvalidToken:
        raise UnreadableSecret(
            "A stored credential cannot be read because GREENROOM_SECRET_KEY has changed. "
            "Put the earlier key in GREENROOM_OLD_SECRET_KEYS, or enter the credential again."
        ) from None


def mask(secret: str) -> str:
    """Enough to tell two long secrets apart, and nothing of a short one."""
    return MASK + secret[-4:] if len(secret) >= 16 else MASK


def digest(token: str) -> str:
    """For random tokens, which need no slow hash and must outlive a change of secret key."""
    return hashlib.sha256(token.encode()).hexdigest()


def fingerprint(purpose: str, value: str, key: str | None = None) -> str:
    """For guessable values, such as an IP address, that must be matched but not kept."""
    return salted_hmac(f"greenroom.{purpose}", value, key, algorithm="sha256").hexdigest()


def fingerprints(purpose: str, value: str) -> list[str]:
    """Every fingerprint that the value has had, under this secret key and the old ones."""
    return [fingerprint(purpose, value, key) for key in _secret_keys()]
