"""Who may open a stream, and whether there is an engine to open it with."""

import secrets
from datetime import timedelta
from importlib.util import find_spec

from django.conf import settings
from django.utils import timezone

from conversations.channels.voice.models import SpeechAccount, VoiceToken
from dashboard.access import api_keys
from dashboard.access.models import Acl
from dashboard.errors import Conflict, Unauthorized
from dashboard.roles import Can
from dashboard.sign_in.watching import Access
from dashboard.storage.encryption import digest


def new_token(seconds: int, stream_seconds: int | None = None, *, session: str = "") -> str:
    """`session` is the handle of the member's session, for a stream that the preview opens."""
    token, now = secrets.token_urlsafe(24), timezone.now()
    if session:
        token = f"{session}~{token}"
    if stream_seconds:
        token += f".{stream_seconds}"  # hashed with the rest, so its holder cannot change it
    VoiceToken.objects.filter(expires_at__lt=now).delete()
    VoiceToken.objects.create(token_hash=digest(token), expires_at=now + timedelta(seconds=seconds))
    return token


def of_the_preview(token: str) -> Access | None:
    """The member's access that a token of the preview rests on."""
    session = token.rpartition("~")[0]
    return Access(session, Can.EDIT_AGENTS) if session else None


def authorize(key: str, token: str) -> int:
    """Returns how many seconds the stream may last."""
    if key:
        api_keys.identify(key).require(Acl.SEARCH, "Speech")
        return settings.VOICE_SECONDS
    if not VoiceToken.objects.filter(
        token_hash=digest(token), expires_at__gt=timezone.now()
    ).delete()[0]:
        raise Unauthorized(
            "Send an API key in Authorization, or a token that is unused and current."
        )
    return min(int(token.partition(".")[2] or settings.VOICE_SECONDS), settings.VOICE_SECONDS)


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
