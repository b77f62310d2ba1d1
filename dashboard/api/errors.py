from typing import Any

from django.db import OperationalError
from rest_framework.exceptions import APIException
from rest_framework.response import Response

from dashboard.errors import DatabaseUnavailable, Refusal


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, OperationalError):
        error = DatabaseUnavailable.logged(error)
    if isinstance(error, Refusal):
        return Response(error.body(), error.status, headers=error.headers)
    if isinstance(error, APIException):
        body = {"error": error.default_code.upper(), "message": str(error.detail)}
        return Response(body, error.status_code)
    return None
