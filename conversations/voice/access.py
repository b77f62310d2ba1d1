"""Who may open a stream, and whether there is an engine to open it with."""

import secrets
from datetime import timedelta
from importlib.util import find_spec

from django.utils import timezone

from conversations.voice.models import SpeechAccount, VoiceToken
from dashboard.access import api_keys
from dashboard.access.models import Acl
from dashboard.errors import Conflict, Unauthorized
from dashboard.storage.encryption import digest


def new_token(seconds: int) -> str:
    token, now = secrets.token_urlsafe(24), timezone.now()
    VoiceToken.objects.filter(expires_at__lt=now).delete()
    VoiceToken.objects.create(token_hash=digest(token), expires_at=now + timedelta(seconds=seconds))
    return token


def authorize(key: str, token: str) -> None:
    if key:
        api_keys.identify(key).require(Acl.SEARCH, "Speech")
    elif not VoiceToken.objects.filter(
        token_hash=digest(token), expires_at__gt=timezone.now()
    ).delete()[0]:
        raise Unauthorized(
            "Send an API key in Authorization, or a token that is unused and current."
        )


def has_local_engine() -> bool:
    return find_spec("faster_whisper") is not None


def account() -> SpeechAccount | None:
    """AssemblyAI's account, or None for the local engine."""
    found = SpeechAccount.objects.first()
    if found is None and not has_local_engine():
        raise Conflict(
            "Speech needs an engine. Start Greenroom with `scripts/start --voice`, or have an admin "
            "add an AssemblyAI key under Settings, Providers.",
            code="NO_SPEECH_ENGINE",
        )
    return found
