from django.urls import path

from conversations.overview import start_views, views

urlpatterns = [
    path("", views.overview, name="overview"),
    path("start/", start_views.website, name="start"),
    path("start/upload/", start_views.upload, name="start_upload"),
    path("start/reading/", start_views.reading, name="start_reading"),
    path("start/share/<uuid:pk>/", start_views.share, name="start_sharing"),
]


agent_patterns = [path("", views.agent_list, name="list")]
