"""A member's sessions. They are Django's own, and there are few enough to read them all."""

import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.contrib import auth
from django.contrib.sessions.models import Session
from django.http import HttpRequest
from django.utils import timezone

from dashboard.members import Member
from dashboard.storage.encryption import digest

PASSWORD, SINGLE_SIGN_ON = "password", "single sign-on"
# The first that fits, because each browser also names its ancestors.
_BROWSERS = {
    "Edg": "Edge",
    "Firefox|FxiOS": "Firefox",
    "Chrome|CriOS": "Chrome",
    "Safari": "Safari",
}
_SYSTEMS = {
    "iPhone|iPad": "iOS",
    "Android": "Android",
    "Windows": "Windows",
    "Mac": "macOS",
    "Linux": "Linux",
}


@dataclass(frozen=True)
class SignedIn:
    key: str
    data: dict[str, Any]

    @property
    def handle(self) -> str:
        """For a page, which must not hold the key itself."""
        return digest(self.key)[:16]

    @property
    def at(self) -> datetime | None:
        return datetime.fromtimestamp(self.data["at"], UTC) if "at" in self.data else None

    @property
    def method(self) -> str:
        return method_of(self.data)

    def is_of(self, member: Member) -> bool:
        """False too for a session that began before the member's password was changed."""
        own = (str(member.pk), member.get_session_auth_hash())
        return (self.data[auth.SESSION_KEY], self.data[auth.HASH_SESSION_KEY]) == own


def handle_of(request: HttpRequest) -> str:
    return SignedIn(request.session.session_key or "", {}).handle


def method_of(session: Any) -> str:
    return str(session.get("method", PASSWORD))


def begin(request: HttpRequest, member: Member, method: str) -> None:
    auth.login(request, member, backend="django.contrib.auth.backends.ModelBackend")
    request.session["method"] = method


def describe(request: HttpRequest) -> None:
    agent = request.headers.get("User-Agent", "")
    names = (
        next((name for pattern, name in table.items() if re.search(pattern, agent)), "")
        for table in (_BROWSERS, _SYSTEMS)
    )
    request.session.update({"at": time.time(), "browser": " on ".join(filter(None, names))})


def _every() -> Iterator[SignedIn]:
    for session in Session.objects.filter(expire_date__gt=timezone.now()).order_by("-expire_date"):
        if auth.SESSION_KEY in (data := session.get_decoded()):
            yield SignedIn(session.session_key, data)


def of(member: Member) -> list[SignedIn]:
    return [each for each in _every() if each.is_of(member)]


def find(handle: str) -> SignedIn | None:
    return next((each for each in _every() if each.handle == handle), None)


def of_any(members: Iterable[Member], method: str) -> list[SignedIn]:
    keys = {str(member.pk) for member in members}
    return [s for s in _every() if s.data[auth.SESSION_KEY] in keys and s.method == method]


def by_password() -> list[SignedIn]:
    return [each for each in _every() if each.method == PASSWORD]


def end(sessions: list[SignedIn], *, but: HttpRequest | None = None) -> None:
    keys = {each.key for each in sessions} - {but.session.session_key if but else None}
    Session.objects.filter(session_key__in=keys).delete()
