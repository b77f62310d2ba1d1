from django.urls import path

from dashboard.app_settings import api

api_patterns = [
    path("configuration", api.Configuration.as_view()),
]
