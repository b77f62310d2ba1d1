"""Gives each request an ID, in its response and its log lines, and logs how it ended."""

import logging
import re
import time
import uuid
from typing import Any

from django.urls import Resolver404, resolve

from dashboard.web import logs
from dashboard.web.gateway import Application, Message, Receive, Send

logger = logging.getLogger("dashboard.requests")

# A proxy's ID is kept, if it cannot be someone's words.
_PROXYS_ID = re.compile(rb"[0-9a-fA-F-]{16,64}")
_TOO_OFTEN = ("/static/", "/healthz", "/conversations/waiting/")


class RequestLog:
    def __init__(self, application: Application) -> None:
        self.application = application

    async def __call__(self, scope: dict[str, Any], receive: Receive, send: Send) -> None:
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        request_id = given if _PROXYS_ID.fullmatch(given) else uuid.uuid4().hex.encode()
        started, status = time.monotonic(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [*message["headers"], (b"x-request-id", request_id)]
                message = {**message, "headers": headers}
            await send(message)

        with logs.about(request_id=request_id.decode()):
            try:
                await self.application(scope, receive, send_with_id)
            finally:
                _log(scope, status, time.monotonic() - started)


def _log(scope: dict[str, Any], status: int | None, seconds: float) -> None:
    if scope["path"].startswith(_TOO_OFTEN) and status in {200, 304}:
        return
    try:
        route = f"/{resolve(scope['path']).route}"
    except Resolver404:
        route = None
    fields = {
        "method": scope.get("method", "WEBSOCKET"),
        "route": route,
        "status": status,
        "duration_ms": round(seconds * 1000),
    }
    logger.info("request", extra={"fields": fields})
