from django.urls import path

from dashboard.api import description

urlpatterns = [
    path("openapi.json", description.schema, name="openapi"),
    path("docs/", description.reference, name="api_reference"),
]
