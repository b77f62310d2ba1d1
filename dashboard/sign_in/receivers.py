from typing import Any

from django.contrib.auth.signals import user_logged_in
from django.dispatch import receiver
from django.http import HttpRequest

from dashboard.sign_in import sessions


@receiver(user_logged_in)
def _describe_the_session(request: HttpRequest, **_: Any) -> None:
    sessions.describe(request)
