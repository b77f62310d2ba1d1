"""What is kept of a user's token, for the team to know whom they are talking to."""

import json
import re
from collections.abc import Mapping
from typing import Any

from agents.engine.redaction import Redactor
from conversations.models import Conversation
from dashboard.app_settings import retention
from dashboard.language.text import clean
from dashboard.mail import headers

MAX_CLAIMS = 20
MAX_NAME = 100
MAX_VALUE = 200
# They come first, so that the limit never drops them.
_NAMING = ("name", "given_name", "family_name", "email")
_OF_THE_TOKEN = {
    *("iss", "sub", "aud", "exp", "nbf", "iat", "jti", "azp", "nonce", "auth_time", "acr", "amr"),
    *("sid", "typ", "kid", "cnf", "scope", "scp", "client_id"),
}
_CREDENTIAL = re.compile(
    r"token|secret|passw|credential|session|signature|hash|jwt|cookie|bearer|csrf|authorization|key$",
    re.IGNORECASE,
)


def kept(claims: Mapping[str, Any], redactor: Redactor) -> dict[str, str] | None:
    """Those that describe the user. A long value is left out, since half of it might escape masking."""
    found: dict[str, str] = {}
    for name in sorted(claims, key=lambda name: name not in _NAMING):
        if name in _OF_THE_TOKEN or len(name) > MAX_NAME or _CREDENTIAL.search(name):
            continue
        if 0 < len(value := _as_text(claims[name])) <= MAX_VALUE:
            found[clean(name)] = value
        if len(found) == MAX_CLAIMS:
            break
    return redactor.value(found) or None


def address_of(conversation: Conversation) -> str:
    """The email address that its user's token vouches for, if any."""
    claims, written_at = conversation.claims or {}, conversation.claims_written_at
    is_doubted = str(claims.get("email_verified")).lower() == "false"
    if is_doubted or not (claims and retention.current().keeps_content(written_at)):
        return ""
    return headers.address_in(claims.get("email", ""))


def _as_text(value: Any) -> str:
    items = value if isinstance(value, list) else [value]
    plain = [item for item in items if isinstance(item, str | int | float)]
    return clean(", ".join(x if isinstance(x, str) else json.dumps(x) for x in plain)).strip()
