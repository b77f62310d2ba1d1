from django.urls import path

from conversations.channels.preview import memory_views, views

panel_patterns = [
    path("preview/", views.panel, name="preview"),
    path("preview/send/", views.send, name="send"),
    path("preview/memories/", memory_views.memories, name="memories"),
]
