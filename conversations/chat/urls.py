from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
panel_patterns: list[URLPattern] = []
