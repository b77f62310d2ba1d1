from django.urls import URLPattern

panel_patterns: list[URLPattern] = []
api_patterns: list[URLPattern] = []
