from django.db import models


class SpeechAccount(models.Model):
    """With one, AssemblyAI transcribes in place of the local engine. There is at most one."""

    sealed_key = models.TextField()
    key_hint = models.CharField(max_length=16)
    base_url = models.CharField(max_length=512)

    def __str__(self) -> str:
        return "AssemblyAI"


class VoiceToken(models.Model):
    """Opens one stream, for a browser, which cannot set a WebSocket's headers."""

    token_hash = models.CharField(max_length=64, primary_key=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"token until {self.expires_at}"
