"""What a member opens on the strength of a session ends with it: streams, sockets and previews."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from django.contrib import auth
from django.http import HttpResponseBase, StreamingHttpResponse

from dashboard.members import Member
from dashboard.roles import Can
from dashboard.sign_in import second_factor, sessions
from dashboard.storage.database import in_database

_LOOK_SECONDS: float = 2


@dataclass(frozen=True)
class Access:
    """What the session with this handle was allowed to do."""

    handle: str
    permission: Can

    def member(self) -> Member | None:
        """None once the session has ended, or its member may no longer do this."""
        session = sessions.find(self.handle)
        if session is None:
            return None
        member = Member.objects.filter(pk=session.data[auth.SESSION_KEY], is_active=True).first()
        if not (member and member.can(self.permission) and session.is_of(member)):
            return None
        return None if second_factor.is_owed(member, session.method) else member

    async def lost(self) -> None:
        """Returns when the access has ended."""
        while await in_database(self.member):  # noqa: ASYNC110
            await asyncio.sleep(_LOOK_SECONDS)

    def guard(self, response: HttpResponseBase) -> None:
        """Makes a streamed response stop at its first chunk after the access has ended."""
        if isinstance(response, StreamingHttpResponse) and response.is_async:
            response.streaming_content = self._while_it_lasts(response.streaming_content)

    async def _while_it_lasts(self, chunks: Any) -> AsyncIterator[bytes]:
        looked_at = time.monotonic()
        async for chunk in chunks:
            if time.monotonic() - looked_at >= _LOOK_SECONDS:
                if not await in_database(self.member):
                    return
                looked_at = time.monotonic()
            yield chunk
