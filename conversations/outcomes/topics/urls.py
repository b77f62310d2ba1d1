from django.urls import path

from conversations.outcomes.topics import api, views

urlpatterns = [
    path("", views.topic_list, name="list"),
    path("<int:pk>/", views.detail, name="detail"),
    path("<int:pk>/merge/", views.merge, name="merge"),
]

api_patterns = [path("agents/<str:agent_id>/topics", api.Topics.as_view())]
