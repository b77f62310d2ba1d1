from django.urls import include, path

from conversations.channels.zeta_alpha import api

zeta_alpha_patterns = [
    path("response", api.ChatResponse.as_view()),
    path("stream", api.ChatStream.as_view()),
]
urlpatterns = [path("v0/service/chat/", include(zeta_alpha_patterns))]
