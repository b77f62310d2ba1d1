from django.urls import include, path

from conversations.channels.voice import api, views

assemblyai_patterns = [path("token", api.Token.as_view())]
urlpatterns = [
    path("settings/speech/", views.engine, name="speech"),
    path("settings/speech/assemblyai/", views.assemblyai, name="assemblyai"),
    path("voice/v3/", include(assemblyai_patterns)),
]
panel_patterns = [path("preview/listen/", views.listen, name="listen")]
