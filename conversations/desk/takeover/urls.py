from django.urls import path

from conversations.desk.takeover import api, views

urlpatterns = [
    path("waiting/", views.waiting, name="waiting"),
    path("<int:pk>/handover/", views.act, name="handover"),
]

_ONE = "agents/<str:agent_id>/conversations/<path:conversation_id>"
api_patterns = [
    path(f"{_ONE}/handover", api.HandoverView.as_view()),
    path(f"{_ONE}/replies", api.Replies.as_view()),
    path(f"{_ONE}/events", api.Events.as_view()),
]
