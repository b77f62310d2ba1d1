from django.urls import path

from conversations.preview import views

panel_patterns = [
    path("preview/", views.panel, name="preview"),
    path("preview/send/", views.send, name="send"),
]
