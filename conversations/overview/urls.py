from django.urls import path

from conversations.overview import views

urlpatterns = [
    path("", views.overview, name="overview"),
]


agent_patterns = [path("", views.agent_list, name="list")]
