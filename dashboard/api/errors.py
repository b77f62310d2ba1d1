from typing import Any

from django.db import OperationalError
from rest_framework.exceptions import APIException
from rest_framework.response import Response

from dashboard.errors import DatabaseUnavailable, Refusal


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, OperationalError):
        error = DatabaseUnavailable.logged(error)
    if isinstance(error, APIException):
        status, error = (
            error.status_code,
            Refusal(str(error.detail), code=error.default_code.upper()),
        )
        error.status = status
    if not isinstance(error, Refusal):
        return None
    body, status, headers = error.reply_at(getattr(context.get("request"), "path_info", ""))
    return Response(body, status, headers=headers)
