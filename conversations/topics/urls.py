from django.urls import path

from conversations.topics import api, views

app_name = "topics"
urlpatterns = [
    path("", views.topic_list, name="list"),
    path("<int:pk>/", views.detail, name="detail"),
    path("<int:pk>/rename/", views.rename, name="rename"),
    path("<int:pk>/merge/", views.merge, name="merge"),
]

api_patterns = [path("agents/<str:agent_id>/topics", api.Topics.as_view())]
