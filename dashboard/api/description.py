"""The OpenAPI description and the page that shows it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.views import SpectacularJSONAPIView

from dashboard.roles import public


class ApiKeyScheme(OpenApiAuthenticationExtension):
    target_class = "dashboard.api.authentication.ApiKeyAuthentication"
    name = ["applicationId", "apiKey"]

    def get_security_definition(self, auto_schema: Any) -> list[dict[str, str]]:
        headers = ["X-Algolia-Application-Id", "X-Algolia-API-Key"]
        return [{"type": "apiKey", "in": "header", "name": header} for header in headers]


class XAuthScheme(OpenApiAuthenticationExtension):
    target_class = "dashboard.api.authentication.XAuthAuthentication"
    match_subclasses = True

    def __init__(self, target: Any) -> None:
        super().__init__(target)
        self.name = self.header = target.header

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "apiKey", "in": "header", "name": self.header}


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "dashboard.api.authentication.BearerAuthentication"
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


schema = SpectacularJSONAPIView.as_view(authentication_classes=[])


@public
def reference(request: HttpRequest) -> HttpResponse:
    return render(request, "api/reference.html")
