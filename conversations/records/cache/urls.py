from django.urls import path

from conversations.records.cache import api, views

panel_patterns = [
    path("cache/", views.cache_panel, name="cache"),
    path("cache/purge/", views.purge_cache, name="purge_cache"),
]

api_patterns = [
    path("agents/<str:agent_id>/cache", api.Cache.as_view()),
]
