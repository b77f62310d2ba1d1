"""Secrets at rest. Every key here is derived from GREENROOM_SECRET_KEY."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken
from django.utils.crypto import salted_hmac

from dashboard.errors import Conflict

MASK = "••••"


class UnreadableSecret(Conflict):
    code = "UNREADABLE_SECRET"


def _cipher() -> Fernet:
    key = salted_hmac("greenroom.encryption", "secrets at rest", algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))


def seal(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def unseal(sealed: str) -> str:
    try:
        return _cipher().decrypt(sealed).decode()
    except InvalidToken:
        raise UnreadableSecret(
            "A stored credential cannot be read because GREENROOM_SECRET_KEY has changed. "
            "Restore the earlier key, or enter the credential again."
        ) from None


def mask(secret: str) -> str:
    """Enough to tell two long secrets apart, and nothing of a short one."""
    return MASK + secret[-4:] if len(secret) >= 16 else MASK


def digest(token: str) -> str:
    """For random tokens, which need no slow hash and must outlive a change of secret key."""
    return hashlib.sha256(token.encode()).hexdigest()


def fingerprint(purpose: str, value: str) -> str:
    """For guessable values, such as an IP address, that must be matched but not kept."""
    return salted_hmac(f"greenroom.{purpose}", value, algorithm="sha256").hexdigest()
