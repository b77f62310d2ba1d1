from django.urls import path

from conversations.voice import api, views

urlpatterns = [
    path("speech/", views.engine, name="speech"),
    path("speech/assemblyai/", views.assemblyai, name="assemblyai"),
]

panel_patterns = [
    path("preview/listen/", views.listen, name="listen"),
]

assemblyai_patterns = [
    path("token", api.Token.as_view()),
]
